// The generic sign-in, where the secret is a password or a calendar's address.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertFailed } from '../cli/common.mjs';
import { Home, startFake, until } from '../support/index.mjs';

const field = (name, more = '') => `[[fields]]\nname = "${name}"\nlabel = "Your ${name}"\nexample = "a"\npattern = ".+"\n${more}\n`;

async function homeWith(t, kind) {
  const fake = await startFake(t, { 'GET /me': { json: { id: 'ann' } } });
  const home = new Home(t);
  const token = `[token]\nkind = "${kind}"\nbasic = "{user}:{token}"\n`;
  const api = `[api]\nbase_url = "${fake.url}"\n[identity]\nurl = "/me"\nid = ["/id"]\n`;
  home.writeProvider('acme', `name = "Acme"\n${field('user')}${field('realm', 'optional = true')}${token}${api}`);
  return { home, sent: () => atob(fake.requests.at(-1).headers.authorization.slice('Basic '.length)) };
}

test('a password on stdin loses only its line end, at a reconnect too', async (t) => {
  const { home, sent } = await homeWith(t, 'password');
  await home.ok(['connect', 'acme', '--field', 'user=ann', '--token-stdin'], { stdin: ' Bearer two words \r\n' });
  assert.equal(sent(), 'ann: Bearer two words ');
  await home.ok(['reconnect', 'acme', '--token-stdin'], { stdin: '\ufeff  new' });
  assert.equal(sent(), 'ann:  new');
});

test('a terminal asks for the password, and for no optional field', async (t) => {
  const { home, sent } = await homeWith(t, 'password');
  const command = home.terminal(`sh -c 'tty; exec lanyard connect acme'`, { env: { NO_COLOR: '1' } });
  const [device] = await command.waitFor(/\/dev\/pts\/\d+/, 'stdout');
  await command.waitFor(/Acme: password[^]*Your user: /, 'stdout');
  command.write('ann\n');
  await command.waitFor(/Password \(it stays hidden\)/, 'stdout');
  await until('the echo to go off', async () => / -echo /.test((await home.shell(`stty -a -F ${device}`).done).stdout));
  command.write(' spaced \n');
  const { code, stdout } = await command.done;
  assert.deepEqual([code, sent()], [0, 'ann: spaced '], stdout);
  assert.doesNotMatch(stdout, /token|realm|spaced/i);
});

for (const [kind, title] of [['password', 'Password'], ['address', 'Calendar address']]) {
  test(`${title}: it is never called a token`, async (t) => {
    const { home } = await homeWith(t, kind);
    const noun = title.toLowerCase();
    const connect = ['connect', 'acme', '--field', 'user=ann'];
    assert.match(await home.ok(['providers', 'acme']), new RegExp(`^${title}$`, 'm'));
    assertFailed(await home.run(connect), 1, new RegExp(`needs a ${noun} `));
    assertFailed(await home.run([...connect, '--token-stdin']), 2, new RegExp(`No ${noun} was given`));
    assertFailed(await home.run([...connect, '--token-stdin'], { stdin: 'a\x07b' }), 1, new RegExp(`The ${noun} holds`));
    await home.ok([...connect, '--token-stdin'], { stdin: 'secret' });
    assert.match((await home.json('disconnect', 'acme')).note, new RegExp(`honour the ${noun}`));
  });
}
