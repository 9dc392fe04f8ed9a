import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer, freePort, until } from '../support/index.mjs';
import { accessToken, refreshToken, startWorld } from './provider.mjs';

test('100 callers at expiry share one refresh, and one that leaves does not cancel it', async (t) => {
  const { home, provider, addExpired, token, assertAlive } = await startWorld(t);
  const held = provider.hold('work');
  await addExpired('work');
  const leaver = home.spawn(['token', 'work']);
  const answers = Promise.all(Array.from({ length: 100 }, () => token('work')));
  await held.arrival();
  await home.ok(['status']);
  await leaver.stop('SIGKILL');
  held.release();
  assert.deepEqual(await answers, Array(100).fill(accessToken('work', 1)));
  assert.equal(provider.sentBy('work').length, 1);
  await assertAlive('work');
});

test('a valid token is served while a refresh hangs, and other accounts never wait', async (t) => {
  const { provider, add, addExpired, refresh, token } = await startWorld(t, { config: '[network]\ntimeout_seconds = 600' });
  await add('work');
  const held = provider.hold('work');
  const refreshing = refresh('work');
  await held.arrival();
  for (let number = 0; number < 40; number++) {
    provider.script(`stuck${number}`, 'hang');
    await addExpired(`stuck${number}`);
  }
  await addExpired('other');
  assert.equal(await token('work'), accessToken('work', 0));
  assert.equal(await token('other'), accessToken('other', 1));
  held.release();
  assert.ok((await refreshing).ok);
});

test('when the reply to a rotation is lost, a prompt retry saves the login', { concurrency: true }, async (t) => {
  const { provider, add, refresh, show, assertAlive } = await startWorld(t, { graceSeconds: 10 });
  const losses = { reset: 'reset', gateway: { status: 502, body: 'Bad Gateway' }, cut: { body: '{"access_tok' } };
  const lose = async ([name, loss]) => {
    await add(name);
    provider.once(name, (rotate) => rotate() && loss);
    await refresh(name);
    await until('the retry', async () => (await show(name)).refreshCount === 1);
    await assertAlive(name);
  };
  await Promise.all(Object.entries(losses).map((entry) => t.test(entry[0], () => lose(entry))));
  assert.deepEqual(provider.reuses.sort(), Object.keys(losses).sort());
});

test('a tiny lifetime brings no storm of refreshes', { concurrency: true }, async (t) => {
  const { provider, addExpired, token } = await startWorld(t);
  const readOften = async (life, number) => {
    const name = `life${number}`;
    provider.script(name, (rotate) => ({ json: { ...rotate().json, expires_in: life } }));
    const started = Date.now();
    await addExpired(name);
    for (let read = 0; read < 60; read++) await Promise.all([token(name), sleep(40)]);
    const seconds = (Date.now() - started) / 1000;
    assert.ok(provider.sentBy(name).length <= 2 + seconds * (life === 1 ? 1.2 : 1 / 40), `${provider.sentBy(name).length} in ${seconds} s`);
  };
  await Promise.all([60, 1, 0, -1].map((life, number) => t.test(`expires_in: ${life}`, () => readOften(life, number))));
});

test('callers cannot hammer a provider that is failing', async (t) => {
  const { home, provider, addExpired } = await startWorld(t);
  provider.script('work', { status: 500 });
  const started = Date.now();
  await addExpired('work');
  const pester = async () => {
    while (Date.now() - started < 2000) assert.equal((await home.call('GET', '/api/accounts/work/token')).status, 502);
  };
  await Promise.all(Array.from({ length: 20 }, (_, number) => sleep(number * 25).then(pester)));
  const seconds = (Date.now() - started) / 1000;
  assert.ok(provider.sentBy('work').length <= 2 + seconds * 4, `${provider.sentBy('work').length} in ${seconds} s`);
});

test('Retry-After is obeyed, even against the user', async (t) => {
  const { provider, add, refresh, show, token } = await startWorld(t);
  const waits = { seconds: [429, '600'], date: [503, new Date(Date.now() + 600_000).toUTCString()] };
  for (const [name, [status, wait]] of Object.entries(waits)) {
    await add(name);
    provider.once(name, { status, headers: { 'retry-after': wait } });
    for (let attempt = 0; attempt < 3; attempt++) assert.equal((await refresh(name)).error.code, 'provider_unreachable');
    const account = await show(name);
    assert.deepEqual([account.status, provider.sentBy(name).length], ['active', 1]);
    assert.ok(Date.parse(account.nextRefreshAt) > Date.now() + 500_000);
    assert.equal(await token(name), accessToken(name, 0));
  }
});

test('after refused connections, the account recovers by itself', async (t) => {
  const { home, provider, addExpired, show } = await startWorld(t);
  const port = await freePort();
  home.writeProvider('acme', provider.manifest({ url: `http://127.0.0.1:${port}` }));
  await addExpired('work');
  assert.equal((await home.run(['token', 'work'])).code, 5);
  const offline = await show('work');
  assert.deepEqual([offline.status, offline.condition], ['active', 'offline']);

  const upstream = () => connect(new URL(provider.server.url).port, '127.0.0.1');
  const relay = createServer((socket) => pipeline(socket, upstream(), socket, () => {}));
  defer(t, () => relay.close());
  await once(relay.listen(port, '127.0.0.1'), 'listening');
  await until('a refresh that nobody asked for', async () => (await show('work')).refreshCount === 1);
  assert.deepEqual(provider.sentBy('work'), [refreshToken('work', 0)]);
  assert.ok(!(await show('work')).condition);
});
