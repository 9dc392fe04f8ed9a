// What Linux knows of a running daemon.
import { execFileSync } from 'node:child_process';
import { readFileSync, readdirSync } from 'node:fs';
import { round } from './run.mjs';

const mib = (text, name) => round(text.match(`${name}:\\s+(\\d+)`)[1] / 1024, 1);

/** `VmHWM` is the peak, and `RssAnon` the heap and stacks. */
export const memoryMiB = (pid, name) => mib(readFileSync(`/proc/${pid}/status`, 'utf8'), name);

/** The daemon shuts out even its own user's programs, so this takes root. */
export function pssMiB(pid) {
  const [program, ...args] = [...(process.getuid() === 0 ? [] : ['sudo']), 'cat', `/proc/${pid}/smaps_rollup`];
  return mib(execFileSync(program, args, { encoding: 'utf8' }), 'Pss');
}

const threads = (pid, file) => readdirSync(`/proc/${pid}/task`).map((id) => [id, readFileSync(`/proc/${pid}/task/${id}/${file}`, 'utf8')]);

/** Gives a function that counts how often any thread has gone to sleep, and so been woken, since this call. */
export function countWakeUps(pid) {
  const read = () => new Map(threads(pid, 'status').map(([id, text]) => [id, Number(text.match(/^voluntary_ctxt_switches:\s+(\d+)/m)[1])]));
  const before = read();
  return () => [...read()].reduce((sum, [id, count]) => sum + count - (before.get(id) ?? 0), 0);
}

export function cpuMs(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13);
  return (Number(user) + Number(system)) * 10;
}
