// What many accounts cost: `node bench/accounts.mjs [ACCOUNTS]`.
import { Home, until } from '../tests/support/index.mjs';
import { hyperfine, tokenCommand } from './support/hyperfine.mjs';
import { memoryMiB } from './support/process.mjs';
import { startProvider } from './support/provider.mjs';
import { measure, round, spread, timed, timedGet } from './support/run.mjs';

const total = Number(process.argv[2] ?? 1000);

await measure(`${total} accounts`, async (owner) => {
  const home = new Home(owner);
  home.writeProvider('plain', (await startProvider(owner)).tokensOnly);
  const row = (_, id) => ({ provider: 'plain', account_id: `id-${id}`, access_token: crypto.randomUUID(), refresh_token: crypto.randomUUID(), expires_in: 3600 });
  await home.ok(['import', '-'], { stdin: JSON.stringify(Array.from({ length: total }, row)) });
  await home.stopDaemon();

  // Until a token is served and every account has been looked at.
  const startMs = await timed(async () => {
    await home.ok(['token', 'plain-2']);
    await until('the status', async () => (await home.call('GET', '/api/status')).body.accountCount === total);
  });
  const peakMiB = memoryMiB(await home.daemonPid(), 'VmHWM');
  const [command] = await hyperfine(owner, home, [tokenCommand(`plain-${total}`)], { runs: 1000 });
  // No account twice, so none is in the daemon's cache.
  const firstReads = [];
  for (let count = 1; count < 500; count++) firstReads.push(await timedGet(home, `/api/accounts/plain-${count * Math.floor(total / 500)}/token`));
  const rotationMs = await timed(() => home.ok(['key', 'rotate']));
  return { tokenMs: command, firstReadMs: spread(firstReads).median, startMs: round(startMs, 0), peakMiB, rotationMs: round(rotationMs, 0) };
});
