// Notifications, as dunst shows them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDesktop, until } from '../support/index.mjs';
import { DAY, HOUR, MINUTE, movableClock } from './clock.mjs';
import { accessToken, outcomeOf, startWorld, visit } from './provider.mjs';

async function worldOnDesktop(t, options) {
  const desktop = await startDesktop(t, { keyring: false, tray: false, ...options });
  const clock = movableClock(t);
  const world = await startWorld(t, { env: desktop.env, daemonEnv: clock.env });
  const shown = (pattern) => until(() => `${pattern} among ${titles()}`, () => desktop.notifications().find(({ summary }) => pattern.test(summary)));
  const titles = () => desktop.notifications().map(({ summary }) => summary);
  const signOut = (name) => {
    world.provider.revoke(name);
    return world.refresh(name);
  };
  return {
    ...world,
    desktop,
    clock,
    shown,
    signOut,
    async restart() {
      await world.home.stopDaemon();
      await world.home.startDaemon({ env: clock.env });
    },
    /** Alerts go out in order, so once a last one has come, no earlier one is still on its way. */
    async allTitles() {
      await world.add('last');
      await signOut('last');
      await shown(/^last needs/);
      return titles().slice(0, -1);
    },
  };
}

test('many accounts that fail together give one notification, and a restart does not repeat it', async (t) => {
  const { add, signOut, shown, restart, allTitles } = await worldOnDesktop(t);
  const names = Array.from({ length: 12 }, (_, number) => `person${number}`);
  await Promise.all(names.map((name) => add(name)));
  await signOut(names[0]);
  await add(names[0]);
  await Promise.all(names.map(signOut));
  assert.match((await shown(/need a new sign-in/)).body, /And 7 more/);
  await restart();
  assert.deepEqual(await allTitles(), ['12 accounts need a new sign-in']);
});

test('an outage changes no status and tells nobody', async (t) => {
  const { provider, clock, add, refresh, show, allTitles } = await worldOnDesktop(t);
  const outages = { missing: { status: 404 }, portal: { body: '<html>Log in to the Wi-Fi</html>' }, broken: 'reset' };
  const names = Object.keys(outages);
  for (const name of names) {
    await add(name);
    provider.script(name, outages[name]);
  }
  for (let minutes = 0; minutes <= 30; minutes += 2) {
    clock.set(minutes * MINUTE);
    for (const reply of await Promise.all(names.map(refresh))) assert.equal(reply.ok, false);
  }
  for (const name of names) assert.equal((await show(name)).status, 'active');
  assert.deepEqual(await allTitles(), []);
});

test('an endpoint that is broken for hours is told of, and still keeps the login', async (t) => {
  const { provider, clock, add, refresh, show, shown, assertAlive } = await worldOnDesktop(t);
  await add('work');
  provider.script('work', { status: 404 });
  for (let step = 0; step <= 12; step++) {
    clock.set((step * HOUR) / 4);
    await refresh('work');
  }
  assert.equal((await show('work')).status, 'error');
  assert.match((await shown(/^work needs attention/)).body, /HTTP 404/);
  provider.mend('work');
  await assertAlive('work');
});

test('a token that cannot be refreshed is warned of days ahead, once, and again at its end', async (t) => {
  const { clock, add, show, shown, restart, allTitles } = await worldOnDesktop(t);
  await add('personal', { access_token: 'a', expires_in: 30 * DAY });
  await add('later', { access_token: 'b', expires_in: 60 * DAY });
  clock.set(25 * DAY);
  await restart();
  assert.match((await shown(/will expire soon/)).body, /expires in 5 days/);
  await restart();
  assert.deepEqual(await allTitles(), ['The sign-in of personal will expire soon']);

  clock.set(31 * DAY);
  await restart();
  await shown(/^personal needs a new sign-in/);
  assert.equal((await show('personal')).status, 'expired');
});

test('a refresh token whose end no refresh moves is warned of', async (t) => {
  const { provider, clock, add, refresh, shown } = await worldOnDesktop(t);
  await add('work', { ...provider.grant('work'), refresh_token_expires_in: 30 * DAY });
  provider.script('work', (rotate) => ({ json: { ...rotate().json, refresh_token_expires_in: 4 * DAY } }));
  clock.set(26 * DAY);
  await refresh('work');
  assert.match((await shown(/will expire soon/)).body, /expires in 4 days/);
});

test('a full disk is told of', async (t) => {
  const { home, daemon, add, refresh, shown } = await worldOnDesktop(t);
  await add('work');
  await home.shell(`prlimit --pid ${daemon.pid} --fsize=1:`).done;
  await refresh('work');
  assert.match((await shown(/cannot save new tokens/)).body, /Free some space/);
});

test('an alert waits for a notification server that starts late, and its Reconnect repairs the account', async (t) => {
  const { home, provider, daemon, desktop, add, signOut, shown, token } = await worldOnDesktop(t, { notifications: false });
  await add('work');
  await signOut('work');
  await daemon.waitFor(/cannot send a notification/);
  await desktop.startNotifications();
  await shown(/^work needs a new sign-in/);

  const events = await home.events();
  await desktop.pressReconnect();
  const query = new URL(await home.nextOpenedUrl()).searchParams;
  provider.signInReply = { json: provider.grant('work') };
  await visit(`${query.get('redirect_uri')}?code=c&state=${query.get('state')}`);
  assert.equal((await outcomeOf(home, events.find((event) => event.signIn).signIn)).state, 'connected');
  assert.equal(await token('work'), accessToken('work', 0));
});

for (const [markup, label] of [['full', 'R&amp;D &lt;tools&gt;'], ['no', 'R&D <tools>']]) {
  test(`with markup = ${markup}, the server is sent ${label}`, async (t) => {
    const { home, desktop, shown } = await worldOnDesktop(t, { notifications: false });
    await desktop.startNotifications({ markup });
    home.writeProvider('notes', 'name = "R&D <tools>"\n[oauth]\ntoken_url = "http://127.0.0.1:1/t"\n');
    await home.add('notes', 'work', { access_token: 'a', expires_in: 3 * DAY, label: 'R&D <tools>' });
    const { body } = await shown(/will expire soon/);
    assert.ok(body.includes(label), body);
  });
}
