// What other mail programs have met at large providers, acted out in front of Dovecot.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { fastClock, movableClock } from '../faults/clock.mjs';
import { message } from '../servers/imap-client.mjs';
import { until } from '../support/index.mjs';
import { scene } from './account.mjs';
import { without } from './relay.mjs';

const numbered = (count) => Array.from({ length: count }, (_, number) => `Mail ${String(number).padStart(5, '0')}`);
const polling = { capabilities: without('IDLE') };
const refusing = (pattern, words) => (command, line) => (pattern.test(command) ? line.answer(words) : undefined);

describe('habits of servers', { concurrency: 2 }, () => {
  test('Gmail: a message under several labels is one item, and is fetched once', async (t) => {
    const settings = 'namespace inbox {\ninbox = yes\nseparator = /\nmailbox "[Gmail]/Alle" {\nauto = create\nspecial_use = \\All\n}\n}';
    const { relay, mailbox, account, connect } = await scene(t, { settings });
    let labels = '"\\\\Inbox" Work "Z&APw-rich"';
    relay.capabilities = (list) => [...without('CONDSTORE')(list), 'X-GM-EXT-1'];
    relay.command = (command) => command.replace(/ X-GM-\w+/g, '');
    relay.response = (response, line) =>
      /X-GM-LABELS/.test(line.command) ? response.replace(/^\* \d+ FETCH \(/, `$&X-GM-LABELS (${labels}) X-GM-MSGID 255 X-GM-THRID 254 `) : response;
    await mailbox.run('CREATE Work');
    const raw = message({ subject: 'Once' });
    for (const folder of ['INBOX', 'Work', '[Gmail]/Alle']) await mailbox.append(raw, { folder });
    await connect();
    const facts = async () => (await account.items()).map(({ container, fields, url }) => [container, fields.labels, fields.threadId, url.split('#')[1]]);
    assert.deepEqual(await facts(), [['Inbox', ['Inbox', 'Work', 'Zürich'], 'fe', 'all/ff']]);

    labels = 'Work';
    await account.sync();
    assert.deepEqual(await facts(), [['Archive', ['Work'], 'fe', 'all/ff']]);
    assert.equal(relay.count(/BODYSTRUCTURE/), 1);
  });

  test('a renumbered folder is listed again unasked, with nothing missing or double meanwhile', async (t) => {
    const { server, home, relay, account, connect } = await scene(t, { habits: polling });
    const titles = numbered(120);
    for (const subject of titles) server.deliver(message({ subject }));
    await connect();
    const old = new Set((await account.items()).map(({ externalId }) => externalId));
    await server.doveadm('mailbox', 'update', '-u', server.user, '--uid-validity', '77', 'INBOX');

    let downloads = 0;
    relay.command = (command, line) => (/BODYSTRUCTURE/.test(command) && ++downloads > 1 ? line.answer('NO [THROTTLED] Later') : undefined);
    await home.run(['sync', 'mail']);
    assert.deepEqual(await account.titles(), titles);
    assert.equal((await account.items()).filter(({ externalId }) => old.has(externalId)).length, 70);

    relay.command = undefined;
    await home.stopDaemon();
    await account.sync();
    assert.deepEqual(await account.titles(), titles);
    assert.ok((await account.items()).every(({ externalId }) => externalId.startsWith('77.')));
  });

  test('too many connections: the password is not blamed, and 30 folders take two connections', async (t) => {
    const { home, relay, mailbox, account, connect, idling } = await scene(t);
    for (const folder of numbered(30)) await mailbox.run(`CREATE "${folder}"`).then(() => mailbox.append(message({ subject: folder }), { folder }));
    await connect();
    await idling();
    // Dovecot tells of other folders too.
    await mailbox.append(message({ subject: 'Filed' }), { folder: 'Mail 00007' });
    await account.comesToHave([...numbered(30), 'Filed']);
    assert.equal(relay.mostLines, 2);

    relay.command = refusing(/^AUTHENTICATE/, 'NO [ALERT] Too many simultaneous connections. (Failure)');
    assert.match((await home.run(['sync', 'mail'])).stderr, /Too many simultaneous connections/);
    assert.equal((await account.show()).status, 'active');
  });

  test('a server that allows one connection keeps it for the sync', async (t) => {
    const { server, mailbox, account, connect } = await scene(t, { settings: 'mail_max_userip_connections = 1' });
    mailbox.close();
    await until('the logout', () => /Disconnected/.test(server.server.stderr));
    await connect();
    await until('a second connection to be refused', () => /Maximum number of connections/.test(server.server.stderr));
    server.deliver(message({ subject: 'Still here' }));
    await until('a sync', () => account.sync(), { every: 1000 });
    assert.deepEqual(await account.titles(), ['Still here']);
  });

  const clocks = {
    'on its deadline': () => [fastClock(40).env, 200],
    // A wall clock that outruns the timers is what a program sees of sleep.
    'after sleep': (t) => [movableClock(t, '0 x40').env, 3],
  };
  for (const [when, clock] of Object.entries(clocks)) {
    test(`IDLE that has died in silence is renewed ${when}, and catches up`, async (t) => {
      const [env, timeout] = clock(t);
      const config = `[network]\ntimeout_seconds = ${timeout}\n[sync]\ninterval_seconds = 86400`;
      const { home, mailbox, account, connect, idling } = await scene(t, { config });
      await home.startDaemon({ env });
      await connect();
      (await idling()).isDead = true;
      await mailbox.append(message({ subject: 'Meanwhile' }));
      await account.comesToHave(['Meanwhile']);
      await idling();
    });
  }

  test('"authenticated but not connected" is no connection, names the causes, and deletes nothing', async (t) => {
    const { home, relay, mailbox, account, connect, tryToConnect } = await scene(t, { habits: polling });
    await mailbox.append(message({ subject: 'Kept' }));
    const notConnected = refusing(/^(EXAMINE|LIST)/, 'BAD User is authenticated but not connected.');
    relay.command = notConnected;
    assert.match((await tryToConnect()).stderr, /not connected.*address.*switched on.*scopes/);
    assert.deepEqual([relay.count(/^EXAMINE/), await home.json('list')], [2, []]);

    relay.command = undefined;
    await connect();
    for (const fault of [notConnected, refusing(/^LIST/, 'OK Nothing'), refusing(/^EXAMINE/, 'OK Nothing'), refusing(/SEARCH/, 'NO Broken')]) {
      relay.command = fault;
      assert.notEqual((await home.run(['sync', 'mail', '--full'])).code, 0);
      assert.deepEqual(await account.titles(), ['Kept']);
    }
  });

  const unreadable = {
    'OK and no data': () => '',
    'a broken connection': (line) => line.bye('FETCH failed: Internal error') ?? '',
  };
  for (const [name, fault] of Object.entries(unreadable)) {
    test(`a message whose fetch gives ${name} is reported, and the rest arrive`, async (t) => {
      const { server, relay, account, connect } = await scene(t, { habits: polling });
      for (const subject of numbered(5)) server.deliver(message({ subject }));
      relay.response = (response, line) => (/^\* 3 FETCH .*BODY/.test(response) ? fault(line) : response);
      await connect();
      assert.deepEqual(await account.titles(), numbered(5).toSpliced(2, 1));
      assert.match((await account.show()).syncWarnings.join(), /^Inbox: .* was skipped: the server lists this message, but does not give it/);

      relay.response = undefined;
      await account.sync();
      assert.deepEqual([await account.titles(), (await account.show()).syncWarnings], [numbered(5), []]);
    });
  }

  test('a folder that does not open is named, and costs only itself', async (t) => {
    const { relay, mailbox, account, connect } = await scene(t, { habits: polling });
    await mailbox.run('CREATE Shared');
    await mailbox.append(message({ subject: 'Theirs' }), { folder: 'Shared' });
    await connect();
    relay.command = refusing(/^EXAMINE "Shared"/, 'NO [NOPERM] Permission denied');
    await mailbox.append(message({ subject: 'Mine' }));
    assert.match((await account.sync()).warnings.join(), /^Shared: .*Permission denied/);
    assert.deepEqual(await account.titles(), ['Mine', 'Theirs']);
  });

  test('Yahoo: commands keep to its limit, and mail that slides out of view stays and is told of', async (t) => {
    const { server, relay, mailbox, account, connect } = await scene(t);
    const [VIEW, LIMIT] = [10_000, 1000];
    // The newest 30 of a view that is full. The rest of its numbers are given to no message.
    for (const subject of numbered(30)) server.deliver(message({ subject }));
    relay.capabilities = (list) => [...without('IDLE', 'CONDSTORE')(list), 'UIDONLY', `MESSAGELIMIT=${LIMIT}`];
    relay.response = (response) => response.replace(/^\* \d+ EXISTS/, `* ${VIEW} EXISTS`);
    relay.command = (command, line) => {
      const [, first, last] = command.match(/^UID SEARCH (\d+):(\d+) /) ?? [];
      if (/SINCE/.test(command) && !(last - first < LIMIT)) return line.answer(`NO [MESSAGELIMIT ${LIMIT}] Too wide`);
      if (first) return first === '1' ? command.replace(last, '*') : line.answer('OK None');
    };
    await connect();
    assert.match((await account.show()).syncWarnings.join(), /only its newest 10,000 messages/);

    // The first two leave the view, and the tenth is deleted.
    await mailbox.inFolder('INBOX', 'STORE 1:2,10 +FLAGS (\\Deleted)', 'EXPUNGE');
    await account.sync();
    await account.sync('--full');
    assert.deepEqual(await account.titles(), numbered(30).toSpliced(9, 1));
  });

  test('NetEase: ID is sent after the login, before any folder is opened', async (t) => {
    const { relay, mailbox, account, connect } = await scene(t);
    await mailbox.append(message({ subject: 'Opened' }));
    relay.command = (command, line) => {
      line.hasId ||= line.isLoggedIn && /^ID \("name" "Lanyard"/.test(command);
      line.isLoggedIn ||= command.startsWith('AUTHENTICATE');
      return /^EXAMINE/.test(command) && !line.hasId ? line.answer('NO EXAMINE Unsafe Login') : undefined;
    };
    await connect();
    assert.deepEqual(await account.titles(), ['Opened']);
  });

  test('a first sync that is killed goes on where it was, with the newest mail first', async (t) => {
    const { server, home, relay, account, connect } = await scene(t, { habits: polling });
    const titles = numbered(700);
    for (const subject of titles) server.deliver(message({ subject }));
    let [downloads, fetched] = [0, 0];
    relay.command = (command, line) => void (line.isDead = /BODYSTRUCTURE/.test(command) && ++downloads === 2);
    relay.response = (response, line) => void (fetched += !line.isDead && /BODYSTRUCTURE/.test(response));
    await connect({ settle: false });
    await account.comesToHave(titles.slice(-50));
    await home.killDaemon();
    await home.startDaemon();
    await account.comesToHave(titles);
    assert.equal(fetched, titles.length);
  });
});
