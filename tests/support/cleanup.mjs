// Whatever a test starts has an owner: the test's context `t`, or `{ after }` from node:test for a whole file.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const stacks = new WeakMap();
const lastResorts = new Set();

/** Runs `undo` when its owner ends, newest first. One that fails does not hold up the others. */
export function defer(owner, undo) {
  if (!stacks.has(owner)) {
    const stack = [];
    stacks.set(owner, stack);
    owner.after(async () => {
      const errors = [];
      while (stack.length > 0) await Promise.resolve().then(stack.pop()).catch((error) => errors.push(error));
      if (errors.length > 0) throw new AggregateError(errors, 'Cleaning up failed');
    });
  }
  stacks.get(owner).push(undo);
}

/** Like `defer` for a synchronous `undo`, which also runs when the test run is interrupted. */
export function deferAlways(owner, undo) {
  lastResorts.add(undo);
  defer(owner, () => lastResorts.delete(undo) && undo());
}

/** An owner-only folder that goes with its owner. */
export function temporaryFolder(owner, prefix = 'lanyard-test-') {
  const folder = mkdtempSync(join(tmpdir(), prefix));
  deferAlways(owner, () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

process.on('exit', () => [...lastResorts].reverse().forEach((undo) => undo()));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
