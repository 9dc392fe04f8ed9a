// A daemon with its webhook listener on, in which one built-in provider has its API on loopback.
import { movableClock } from '../../faults/clock.mjs';
import { CLIENT } from '../../independent/accounts.mjs';
import { Home, freePort } from '../../support/index.mjs';

/** With `isPublic`, Lanyard subscribes by itself. The account is named as its provider, and syncs nothing. */
export async function startReceiver(owner, provider, apiUrl, { isPublic = false } = {}) {
  const [home, address, clock] = [new Home(owner), `127.0.0.1:${await freePort()}`, movableClock(owner)];
  home.write('config.toml', `[webhooks]\nlisten = "${address}"\n${isPublic ? `public_url = "http://${address}"` : ''}`);
  const oauth = `[oauth]\nclient_id = "${CLIENT.id}"\nclient_secret = "${CLIENT.secret}"`;
  home.writeProvider(provider, `[api]\nbase_url = "${apiUrl}"\n${oauth}\n[sync]\nwhat = []`);
  await home.startDaemon();
  await home.add(provider, provider, { access_token: 'access' });
  let daysAhead = 0;
  return {
    home,
    now: () => Date.now() + daysAhead * 86_400_000,
    /** As after a time with the computer off. */
    async restartAfter(days) {
      await home.stopDaemon();
      clock.set((daysAhead += days) * 86_400);
      await home.startDaemon({ env: clock.env });
    },
    async addByHand(secret) {
      return JSON.parse(await home.ok(['webhook', 'add', provider, '--secret-stdin', '--json'], { stdin: secret })).url;
    },
    subscriptions: () => home.json('webhook', 'list'),
    /** Oldest first. */
    events: async () => (await home.json('webhook', 'events')).reverse(),
  };
}

/** Gives `{ status, headers, text }`. A header that is `undefined` is left out. */
export async function post(url, { headers = {}, body = '' } = {}) {
  const given = Object.entries(headers).filter(([, value]) => value !== undefined);
  const reply = await fetch(url, { method: 'POST', headers: [...given, ['connection', 'close']], body });
  return { status: reply.status, headers: reply.headers, text: await reply.text() };
}
