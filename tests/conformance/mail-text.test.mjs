// Gmail's and Outlook's own connectors, once the user has allowed them more than headers.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Rig, loadFixtures, startHome } from './harness/rig.mjs';

const fixtures = await loadFixtures();
const HTML = '<style>p { color: red }</style><p>Gr&uuml;&szlig;e from the harbour';

const part = (mimeType, bytes) => ({ mimeType, filename: '', headers: [{ name: 'Content-Type', value: `${mimeType}; charset="ISO-8859-1"` }], body: { data: bytes.toString('base64url') } });
const ENTRIES = {
  gmail: {
    payload: {
      mimeType: 'multipart/mixed',
      headers: [{ name: 'Subject', value: 'Postcard' }],
      parts: [
        { mimeType: 'multipart/alternative', parts: [part('text/plain', Buffer.from('Grüße from the harbour\r\n', 'latin1')), part('text/html', Buffer.from(HTML))] },
        { mimeType: 'image/png', filename: 'view.png', body: { attachmentId: 'a1', size: 90_000 } },
      ],
    },
  },
  outlook: { subject: 'Postcard', body: { contentType: 'html', content: HTML }, hasAttachments: true, attachments: [{ name: 'view.png' }] },
};

for (const [id, entry] of Object.entries(ENTRIES)) {
  test(`${id}: mail that is already synced gains its text when that is allowed`, async (t) => {
    const home = await startHome(t);
    const rig = await Rig.start(t, home, id, fixtures[id]);
    const account = await rig.connect(t, (world) => world.add(world.feed(id === 'gmail' ? 'mail' : 'inbox'), { sample: { entry } }));
    const found = (words) => home.json('search', words, '--text');
    const [before] = await found('postcard');
    assert.deepEqual([before.text, await found('harbour')], [null, []]);

    const [{ scope }] = (await account.show()).extras;
    await rig.signIn(undefined, { account: account.name, scopes: [scope] });
    await account.sync();
    const facts = (await found('harbour view')).map(({ externalId, text, fields }) => [externalId, text, fields.attachments]);
    assert.deepEqual(facts, [[before.externalId, 'Grüße from the harbour', ['view.png']]]);
    assert.deepEqual((await account.show()).extras, []);
  });
}
