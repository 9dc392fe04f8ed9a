// The same job against two real servers.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { startCyrus } from '../servers/cyrus.mjs';
import { startDovecot } from '../servers/dovecot.mjs';
import { message } from '../servers/imap-client.mjs';
import { until } from '../support/index.mjs';
import { DAY_MS, scene } from './account.mjs';
import { without } from './relay.mjs';
import { ATTACHED_ON_WIRE, SAMPLES } from './samples.mjs';

const SERVERS = {
  Dovecot: { start: startDovecot },
  Cyrus: { start: startCyrus },
  'Dovecot, with no extensions': { start: startDovecot, habits: { capabilities: without('CONDSTORE', 'NOTIFY', 'ID', 'AUTH=PLAIN') } },
};

for (const [name, options] of Object.entries(SERVERS)) {
  describe(name, { concurrency: 2 }, () => {
    test('each message has its text and the names of its attachments, and none is marked as read', async (t) => {
      const { home, relay, mailbox, account, connect } = await scene(t, options);
      for (const { raw } of Object.values(SAMPLES)) await mailbox.append(raw);
      await mailbox.append(message({ subject: 'Long', text: `${'Filler words on a line.\n'.repeat(5000)}lastword\n${'More filler.\n'.repeat(300_000)}` }));
      let sent = '';
      relay.response = (response) => void (sent += response);
      await connect();

      const items = await home.json('items', '--text');
      for (const [title, { text, attachments = [] }] of Object.entries(SAMPLES)) {
        const item = items.find((each) => each.title === title);
        assert.deepEqual([title, item?.kind, item?.text, item?.fields.attachments], [title, 'email', text, attachments]);
      }
      assert.equal(items.find(({ title }) => title === 'Long').text.length, 256 << 10);
      for (const [words, title] of [['lastword', 'Long'], ['привет', 'Cyrillic'], ['prufung', 'Attachments'], ['parcel', 'Only HTML']]) {
        assert.deepEqual(await account.found(words), [title]);
      }
      assert.match(await home.ok(['search', 'phone', '--text']), /^Attachments\nFrom: Bob Stone <bob@example.test>\n[^]*Attached: Prüfung.pdf.*\n\n {2}See the files\n/);
      assert.ok(!sent.includes(ATTACHED_ON_WIRE) && sent.length < 2 << 20, 'An attachment or all of the long text was downloaded');
      assert.match(await mailbox.inFolder('INBOX', 'SEARCH SEEN'), /^\* SEARCH\r/m);
      assert.equal(relay.count(/^SELECT|^UID STORE| BODY\[/), 0);
      assert.deepEqual(home.filesContaining('Sent from my phone'), []);
    });

    test('folders, flags, threads, moves and deletions follow', async (t) => {
      const { home, relay, mailbox, account, connect } = await scene(t, options);
      const [odd, inWords] = ['Entw&APw-rfe (alt)', 'Entwürfe (alt)'];
      for (const folder of [odd, 'Trash', 'Empty']) await mailbox.run(`CREATE "${folder}"`);
      const reply = (subject, References) => message({ subject, headers: { References, 'In-Reply-To': References.split(' ').at(-1) } });
      const first = await mailbox.append(message({ subject: 'Plan', headers: { 'Message-ID': '<plan@x>' } }), { flags: '\\Seen' });
      const second = await mailbox.append(reply('Re: Plan', '<plan@x>'));
      const third = await mailbox.append(message({ subject: 'Other' }));
      await mailbox.append(reply('Re: Re: Plan', '<plan@x> <answer@x>'), { folder: odd });
      await mailbox.append(message({ subject: 'Binned' }), { folder: 'Trash' });
      await mailbox.append(message({ subject: 'Old' }), { received: new Date(Date.now() - 200 * DAY_MS) });
      await connect();
      const facts = async () => Object.fromEntries((await account.items()).map((item) => [item.title, [item.container, item.state, item.fields.flagged].join()]));
      assert.deepEqual(await facts(), { Plan: 'Inbox,read,false', 'Re: Plan': 'Inbox,unread,false', Other: 'Inbox,unread,false', 'Re: Re: Plan': `${inWords},unread,false` });
      assert.equal((await account.items()).filter(({ fields }) => fields.threadId === 'plan@x').length, 3);

      await account.sync();
      const quiet = await account.sync();
      assert.ok(quiet.changed === 0 && quiet.requests <= (options.habits ? 9 : 6), JSON.stringify(quiet));

      const downloads = relay.count(/BODYSTRUCTURE/);
      await mailbox.inFolder('INBOX', `UID STORE ${first} FLAGS (\\Flagged)`, `UID STORE ${second} +FLAGS (\\Deleted)`);
      await account.sync();
      await account.sync('--full');
      assert.deepEqual(await facts(), { Plan: 'Inbox,unread,true', Other: 'Inbox,unread,false', 'Re: Re: Plan': `${inWords},unread,false` });
      assert.equal((await account.item('Plan')).text, 'Some text.');
      assert.equal(relay.count(/BODYSTRUCTURE/), downloads);

      await mailbox.inFolder('INBOX', `UID MOVE ${third} Empty`, `UID STORE ${second} -FLAGS (\\Deleted)`);
      await mailbox.run(`DELETE "${odd}"`);
      await account.sync();
      assert.deepEqual(await facts(), { Plan: 'Inbox,unread,true', 'Re: Plan': 'Inbox,unread,false', Other: 'Empty,unread,false' });

      await home.ok(['set', 'mail', '--sync', 'Inbox,Trash', '--history-days', '365']);
      await account.sync();
      assert.deepEqual(await account.titles(), ['Binned', 'Old', 'Plan', 'Re: Plan']);
      await account.assertHealthy();
    });

    test('new mail and deletions show unasked, until the account is paused', async (t) => {
      const { home, relay, mailbox, account, connect, idling } = await scene(t, options);
      await connect();
      await idling();
      const uid = await mailbox.append(message({ subject: 'Just now' }));
      await account.comesToHave(['Just now']);
      await idling();
      await mailbox.inFolder('INBOX', `UID STORE ${uid} +FLAGS (\\Deleted)`, 'EXPUNGE');
      await account.comesToHave([]);
      await home.ok(['pause', 'mail']);
      await until('every connection to close', () => relay.lines.size === 0);
    });

    test('a changed password is tried once, and Reconnect keeps the mail', async (t) => {
      const { server, home, relay, mailbox, account, connect, idling } = await scene(t, options);
      await mailbox.append(message({ subject: 'Kept' }));
      await connect();
      const line = await idling();
      const [logins, before] = [() => relay.count(/^AUTHENTICATE|^LOGIN/), await account.items()];
      const tries = logins();
      // Dovecot notices a new password file by its size, or in the next second.
      const password = 'pässword "with" \\ and a longer tail';
      await server.setPassword(password);
      line.bye('Your password has changed');
      await until('the login to end', async () => (await account.show()).status === 'revoked');
      assert.match((await account.show()).lastError, /did not accept the user name and password/);
      assert.equal(logins(), tries + 1);

      await home.ok(['reconnect', 'mail', '--token-stdin'], { stdin: `${password}\n` });
      await idling();
      await account.assertHealthy();
      assert.deepEqual(await account.items(), before);
      assert.deepEqual([server.password, 'longer tail'].flatMap((secret) => home.filesContaining(secret)), []);
    });
  });
}
