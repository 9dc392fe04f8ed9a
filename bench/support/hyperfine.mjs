import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { binary } from '../../tests/support/index.mjs';
import { output } from '../../tests/support/process.mjs';
import { round } from './run.mjs';

export const tokenCommand = (account) => `${binary('lanyard')} token ${account}`;

/** The mean and median milliseconds of each whole command, in one run of hyperfine. A command that fails throws. */
export async function hyperfine(owner, home, commands, { runs = 2000, env } = {}) {
  const file = join(home.scratch, 'hyperfine.json');
  const args = ['-N', '--warmup', '50', '--runs', String(runs), '--export-json', file, ...commands];
  await output(owner, 'hyperfine', args, { env: { ...home.env, ...env } });
  return JSON.parse(readFileSync(file, 'utf8')).results.map(({ mean, median }) => ({ mean: round(mean * 1000, 3), median: round(median * 1000, 3) }));
}
