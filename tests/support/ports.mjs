import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';

/** Above the fixed ports of the built-in providers' redirects. */
const LOWEST = 20_000;
const HIGHEST = 65_535;

/** The first and last port that the kernel hands to `listen(0)` and to outgoing connections. */
export const ephemeralRange = () => readFileSync('/proc/sys/net/ipv4/ip_local_port_range', 'utf8').match(/\d+/g).map(Number);

function candidates() {
  const [first, last] = ephemeralRange();
  const ports = Array.from({ length: HIGHEST - LOWEST + 1 }, (_, at) => LOWEST + at).filter((port) => port < first || port > last);
  // A random start seldom meets a port that a test has only just used.
  return [...ports.splice(randomInt(ports.length + 1)), ...ports];
}

/** Gives the server, or the error's code. */
async function tryToListen(...address) {
  const server = createServer((socket) => socket.destroy());
  return once(server.listen(...address), 'listening').then(() => server, ({ code }) => code);
}

async function canBind(port, host) {
  const server = await tryToListen(port, host);
  // A machine may have no IPv6.
  if (typeof server === 'string') return host === '::1' && ['EADDRNOTAVAIL', 'EAFNOSUPPORT'].includes(server);
  await once(server.close(), 'close');
  return true;
}

/** Whether `port` is unused on both loopbacks, and now this process's until it ends. */
export async function claimPort(port) {
  // An abstract socket is a lock with no file: the kernel frees it however its process ends.
  const lock = await tryToListen(`\0lanyard-test-port-${port}`);
  if (lock === 'EADDRINUSE') return false;
  if (typeof lock === 'string') throw new Error(`Cannot claim port ${port}: ${lock}`);
  lock.unref();
  if ((await canBind(port, '127.0.0.1')) && (await canBind(port, '::1'))) return true;
  await once(lock.close(), 'close');
  return false;
}

/**
 * A loopback port for a program that must be told its port. It stays free while nothing listens on it:
 * the kernel gives it to nobody, and neither does this function, in any process.
 */
export async function freePort() {
  for (const port of candidates()) if (await claimPort(port)) return port;
  throw new Error(`No port from ${LOWEST} up is free outside net.ipv4.ip_local_port_range, which is ${ephemeralRange().join(' to ')}`);
}
