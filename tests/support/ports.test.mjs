import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { Process, defer, freePort } from './index.mjs';
import { claimPort, ephemeralRange } from './ports.mjs';

/** Another process, which holds a port and does not listen on it. */
async function startHolder(t) {
  const script = `import { freePort } from '${new URL('ports.mjs', import.meta.url)}'; console.log(String(await freePort())); process.stdin.resume();`;
  const holder = new Process(t, process.execPath, ['--input-type=module', '--eval', script]);
  return { holder, port: Number((await holder.waitFor(/^(\d+)\n/, 'stdout'))[1]) };
}

test('a free port is given once, and is none that a server on port 0 can get', async () => {
  const ports = await Promise.all(Array.from({ length: 50 }, freePort));
  const [first, last] = ephemeralRange();
  assert.deepEqual(ports.filter((port) => port >= first && port <= last), []);
  assert.equal(new Set(ports).size, 50);
  assert.equal(await claimPort(ports[0]), false);
});

test("a port is another process's until that one is killed", async (t) => {
  const { holder, port } = await startHolder(t);
  assert.equal(await claimPort(port), false);
  await holder.stop('SIGKILL');
  assert.equal(await claimPort(port), true);
});

test('a port that something listens on is passed over', async (t) => {
  const server = createServer();
  defer(t, () => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  assert.equal(await claimPort(server.address().port), false);
});
