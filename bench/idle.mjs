// A daemon with a keychain and 20 accounts, each refreshed and synced once over HTTPS, while nothing is due.
import { setTimeout as sleep } from 'node:timers/promises';
import { Home, startDesktop, until } from '../tests/support/index.mjs';
import { countWakeUps, memoryMiB, pssMiB } from './support/process.mjs';
import { startProvider, withItems } from './support/provider.mjs';
import { measure } from './support/run.mjs';

/** Past the last batched write, and the end of the threads that made it. */
const SETTLE_MS = 60_000;
const MINUTES = 2;

await measure('idle', async (owner) => {
  const [provider, desktop] = [await startProvider(owner), await startDesktop(owner, { display: false })];
  const home = new Home(owner, { env: { ...desktop.env, ...provider.env, LANYARD_ENCRYPTION_KEY: undefined } });
  home.writeProvider('code', provider.syncing);
  const { pid } = await home.startDaemon();
  for (let number = 0; number < 20; number++) {
    const name = `account-${number}`;
    await home.add('code', name, { access_token: withItems(200), refresh_token: 'refresh', expires_in: 3600 });
    await until('its sync', async () => (await home.account(name)).lastSyncAt);
    await home.ok(['refresh', name]);
    await home.ok(['token', name]);
  }
  await sleep(SETTLE_MS);
  const wakeUps = countWakeUps(pid);
  await sleep(MINUTES * 60_000);
  return { wakeUpsPerMinute: wakeUps() / MINUTES, pssMiB: pssMiB(pid), heapMiB: memoryMiB(pid, 'RssAnon') };
});
