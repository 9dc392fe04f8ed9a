// Each provider's deliveries, to a hook that is made by hand.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startFake, until } from '../support/index.mjs';
import { post, startReceiver } from './providers/receiver.mjs';
import { SENDERS, delivery, linearAccepts } from './providers/senders.mjs';

const SECRET = btoa('marker-signing-secret-24');
const OTHER_SECRET = btoa('marker-signing-secret-25');

async function start(t, provider, secret = SECRET) {
  const receiver = await startReceiver(t, provider, (await startFake(t)).url);
  const url = secret && (await receiver.addByHand(secret));
  const status = async (request) => (await post(url, request)).status;
  return { ...receiver, url, status, cues: async () => (await receiver.events()).map(({ cue }) => cue) };
}

function withOneByteChanged(text) {
  const at = text.length - 8;
  return text.slice(0, at) + (text[at] === '0' ? '1' : '0') + text.slice(at + 1);
}

for (const [name, sender] of Object.entries(SENDERS)) {
  test(`${name}: takes what is proven, once, and stores nothing else`, async (t) => {
    const provider = name.split(' ')[0];
    const { url, status, cues, home } = await start(t, provider);
    assert.match(url, new RegExp(`/api/webhooks/${provider}/[^/]+$`));
    const { proof, window, refusal = 401, coversBody = true } = sender;
    const signed = (id, options) => delivery(sender, SECRET, id, options);
    const { headers, body } = await signed('1');
    const withProof = (value) => ({ body, headers: { ...headers, [proof]: value } });
    const sentAgo = (id, seconds) => signed(id, { at: Date.now() - seconds * 1000 });

    const refused = {
      'one byte of the proof changed': withProof(withOneByteChanged(headers[proof])),
      'a proof cut short': withProof(headers[proof].slice(0, -4)),
      'an empty proof': withProof(''),
      'no proof': withProof(undefined),
      'another secret': await delivery(sender, OTHER_SECRET, '1'),
      ...(coversBody && {
        'one byte of the body changed': { headers, body: body.replace('é 1', 'é 2') },
        'the same JSON, spaced otherwise': { headers, body: JSON.stringify(JSON.parse(body)) },
      }),
      ...(window && { stale: await sentAgo('1', window + 5), 'from the future': await sentAgo('1', -window - 40) }),
    };
    for (const [fault, request] of Object.entries(refused)) assert.equal(await status(request), refusal, fault);
    assert.deepEqual(await cues(), []);

    assert.equal(await status(await signed('1')), 200);
    assert.equal(await status(await sentAgo('1', 2)), 200, 'a retry, signed anew');
    assert.deepEqual(await cues(), ['sync']);
    assert.equal(await status(await sentAgo('2', (window ?? 0) / 2)), 200);
    assert.equal(await status(await signed('3', { body: 'not JSON' })), 200);
    for (const [index, more] of sender.removals.entries()) {
      assert.equal(await status(await signed(`4${index}`, { more: { history_items: undefined, ...more } })), 200);
    }
    assert.deepEqual(await cues(), ['sync', 'sync', 'sync', ...sender.removals.map(() => 'relist')]);
    assert.deepEqual(home.filesContaining(SECRET), []);
  });
}

test("github: the vector in GitHub's documentation, a ping, and a form", async (t) => {
  const secret = "It's a Secret to Everybody";
  const { status, cues } = await start(t, 'github', secret);
  const headers = { 'x-hub-signature-256': 'sha256=757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17' };
  assert.equal(await status({ headers, body: 'Hello, World?' }), 401);
  assert.equal(await status({ headers: { ...headers, 'x-github-event': 'ping' }, body: 'Hello, World!' }), 200);
  assert.deepEqual(await cues(), []);
  const body = new URLSearchParams({ payload: '{"action": "deleted"}' }).toString();
  assert.equal(await status(await delivery(SENDERS.github, secret, '1', { body })), 200);
  assert.deepEqual(await cues(), ['relist']);
});

test("google: a channel's first message is no change", async (t) => {
  const { status, cues } = await start(t, 'google');
  const { headers } = await delivery(SENDERS.google, SECRET, '1');
  assert.equal(await status({ headers: { ...headers, 'x-goog-resource-state': 'sync' } }), 200);
  assert.deepEqual(await cues(), []);
});

test('microsoft: the handshake, clientState on each entry, repeats and lifecycle notices', async (t) => {
  const { url, status, cues } = await start(t, 'outlook');
  assert.match(url, /\/api\/webhooks\/microsoft\//);
  const validationToken = 'Validation: <b>a+b</b> & é';
  const reply = await post(`${url}?${new URLSearchParams({ validationToken })}`);
  assert.deepEqual([reply.status, reply.headers.get('content-type'), reply.text], [200, 'text/plain', validationToken]);

  const send = (...value) => status({ body: JSON.stringify({ value }, null, 3) });
  const edit = (version, clientState = SECRET) => ({
    clientState,
    changeType: 'updated',
    resourceData: { id: 'a', '@odata.etag': version },
  });
  for (const wrong of [withOneByteChanged(SECRET), SECRET.slice(1), '', null]) {
    assert.equal(await send(edit('1', wrong)), 401);
  }
  assert.deepEqual([await send(), await status({ body: SECRET }), await cues()], [401, 401, []]);

  assert.deepEqual([await send(edit('0', OTHER_SECRET), edit('1')), await send(edit('1'))], [200, 200]);
  assert.equal((await cues()).length, 1);
  for (const entry of [edit('2'), edit(undefined), edit(undefined)]) assert.equal(await send(entry), 200);
  assert.equal((await cues()).length, 4, 'without a version, the same body may be another edit');

  for (const lifecycleEvent of ['missed', 'reauthorizationRequired', 'subscriptionRemoved']) {
    assert.equal(await send({ clientState: SECRET, lifecycleEvent }), 200);
  }
  assert.deepEqual((await cues()).slice(4), ['sync', 'renew', 'renew']);
});

test('asana: a heartbeat is no change, and an unasked greeting does not replace the secret', async (t) => {
  const { status, cues } = await start(t, 'asana');
  assert.equal(await status({ headers: { 'x-hook-secret': OTHER_SECRET } }), 401);
  assert.equal(await status(await delivery(SENDERS.asana, OTHER_SECRET, '1')), 401);
  assert.equal(await status(await delivery(SENDERS.asana, SECRET, '1', { more: { events: [] } })), 200);
  assert.deepEqual(await cues(), []);
});

test('bamboohr: the time may be in milliseconds or a date, and is signed', async (t) => {
  const { status } = await start(t, 'bamboohr');
  const signedAt = (timestamp) => delivery(SENDERS.bamboohr, SECRET, '1', { timestamp });
  for (const form of [String, (at) => new Date(at).toISOString()]) {
    assert.equal(await status(await signedAt(form(Date.now()))), 200);
    const { headers, body } = await signedAt(form(Date.now() - 310_000));
    assert.equal(await status({ headers, body }), 401);
    assert.equal(await status({ headers: { ...headers, 'x-bamboohr-timestamp': form(Date.now()) }, body }), 401);
  }
  assert.equal(await status(await signedAt('')), 401);
});

test('finch: any of several signatures may match, and the id is signed', async (t) => {
  const { status } = await start(t, 'finch', `whsec_${SECRET}`);
  const { headers, body } = await delivery(SENDERS.finch, SECRET, '1');
  const old = (await delivery(SENDERS.finch, OTHER_SECRET, '1')).headers['finch-signature'];
  assert.equal(await status({ headers: { ...headers, 'finch-event-id': '2' }, body }), 401);
  const both = `${old} ${headers['finch-signature']}`;
  assert.equal(await status({ headers: { ...headers, 'finch-signature': both }, body }), 200);
});

test('jira: a JWT that names no algorithm and has no signature is refused', async (t) => {
  const { status } = await start(t, 'jira');
  const content = ['{"alg":"none"}', '{}'].map((part) => Buffer.from(part).toString('base64url')).join('.');
  assert.equal(await status({ headers: { authorization: `Bearer ${content}.` }, body: '{}' }), 401);
});

test("linear: its SDK agrees on what is fresh, and the header's time counts for nothing", async (t) => {
  const { status } = await start(t, 'linear');
  const fresh = await delivery(SENDERS.linear, SECRET, '1');
  await linearAccepts(SECRET, fresh);
  assert.equal(await status(fresh), 200);
  for (const webhookTimestamp of [Date.now() - 65_000, undefined]) {
    const { headers, body } = await delivery(SENDERS.linear, SECRET, '2', { more: { webhookTimestamp } });
    await assert.rejects(linearAccepts(SECRET, { headers, body }), /timestamp/);
    assert.equal(await status({ headers: { ...headers, 'linear-timestamp': String(Date.now()) }, body }), 401);
  }
});

test('notion: the first greeting brings the secret, and the user is shown it', async (t) => {
  const { home, cues } = await start(t, 'notion', null);
  const command = home.spawn(['webhook', 'add', 'notion']);
  const url = await until('the URL', () => command.stdout.match(/^(http\S+)\n/)?.[1]);
  const greet = async (token) => (await post(url, { body: JSON.stringify({ verification_token: token }) })).status;
  assert.deepEqual([await greet(SECRET), await greet(OTHER_SECRET)], [200, 401]);
  const { code, stderr } = await command.done;
  assert.deepEqual([code, stderr.includes(SECRET)], [0, true]);
  assert.equal((await post(url, await delivery(SENDERS.notion, SECRET, '1'))).status, 200);
  assert.deepEqual(await cues(), ['sync']);
});

test('slack: only a signed challenge is answered', async (t) => {
  const { url, cues } = await start(t, 'slack');
  const more = { type: 'url_verification', challenge: 'say-this' };
  const ask = async (secret) => post(url, await delivery(SENDERS.slack, secret, '1', { more }));
  const [forged, signed] = [await ask(OTHER_SECRET), await ask(SECRET)];
  assert.deepEqual([forged.status, forged.text.includes('say-this')], [401, false]);
  assert.deepEqual([signed.status, signed.text, await cues()], [200, 'say-this', []]);
});
