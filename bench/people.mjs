// Importing a large staff list: `node bench/people.mjs [ROWS]`.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Home } from '../tests/support/index.mjs';
import { memoryMiB } from './support/process.mjs';
import { measure, round } from './support/run.mjs';

const total = Number(process.argv[2] ?? 100_000);

await measure(`${total} people`, async (owner) => {
  const home = new Home(owner);
  const row = (number) => `Tester ${(number * 7919) % total},staff${number}@example.test,Role ${number % 40},Team ${number % 12},"$${60 + (number % 90)},000",Full-time`;
  const rows = Array.from({ length: total }, (_, number) => row(number));
  writeFileSync(join(home.scratch, 'staff.csv'), ['Name,Email,Role,Department,Annual salary,Status', ...rows].join('\r\n'));
  const { pid } = await home.startDaemon();

  const started = performance.now();
  const { created } = await home.json('people', 'import', 'staff.csv');
  if (created !== total) throw new Error(`Imported ${created} of ${total}`);
  return { seconds: round((performance.now() - started) / 1000), peakMiB: memoryMiB(pid, 'VmHWM') };
});
