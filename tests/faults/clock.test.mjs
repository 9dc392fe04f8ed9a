import assert from 'node:assert/strict';
import { test } from 'node:test';
import { homeWithOidc, signInByBrowser } from '../cli/common.mjs';
import { until } from '../support/index.mjs';
import { DAY, HOUR, MINUTE, movableClock } from './clock.mjs';
import { accessToken, startWorld } from './provider.mjs';

async function worldWithClock(t, secondsAhead) {
  const clock = movableClock(t, secondsAhead);
  const world = await startWorld(t, { daemonEnv: clock.env });
  await world.add('work');
  return { ...world, clock };
}

for (const [title, seconds] of [['two hours of sleep', 2 * HOUR], ['the clock is set back', -2 * HOUR]]) {
  test(`after ${title}, the first read gets a new token`, async (t) => {
    const { clock, token, provider } = await worldWithClock(t);
    assert.equal(await token('work'), accessToken('work', 0));
    clock.set(seconds);
    assert.equal(await token('work'), accessToken('work', 1));
    assert.equal(await token('work'), accessToken('work', 1));
    assert.deepEqual(provider.reuses, []);
  });
}

test("a clock that is set back by less than the token's age does not stretch its life", async (t) => {
  const { clock, token } = await worldWithClock(t);
  clock.set(30 * MINUTE);
  assert.equal(await token('work'), accessToken('work', 0));
  clock.set(10 * MINUTE);
  assert.equal(await token('work'), accessToken('work', 1));
  assert.equal(await token('work'), accessToken('work', 1));
});

test('a token that ran out during a sleep in mid-refresh is not served', async (t) => {
  const { clock, token, provider } = await worldWithClock(t);
  provider.once('work', (rotate) => {
    clock.set(4 * HOUR);
    return rotate();
  });
  clock.set(2 * HOUR);
  assert.equal(await token('work'), accessToken('work', 2));
});

test('an idle account is left alone, but for a refresh that keeps its refresh token alive', async (t) => {
  const { home, clock, show } = await worldWithClock(t);
  await home.stopDaemon();
  clock.set(8 * DAY);
  await home.startDaemon({ env: clock.env });
  await until('a refresh that nobody asked for', async () => (await show('work')).refreshCount === 1);
  const { lastRefreshAt, nextRefreshAt } = await show('work');
  assert.equal(Math.round((Date.parse(nextRefreshAt) - Date.parse(lastRefreshAt)) / 1000 / DAY), 7);
});

for (const [way, seconds] of [['ahead of', 10 * MINUTE], ['behind', -10 * MINUTE]]) {
  test(`with the clock 10 minutes ${way} the provider, sign-in and refresh work, and doctor says so`, async (t) => {
    const { home, oidc } = await homeWithOidc(t, { accessTokenSeconds: 5 * MINUTE });
    await home.startDaemon({ env: movableClock(t, seconds).env });
    await signInByBrowser(home, oidc, ['connect', 'acme']);
    await home.ok(['refresh', 'acme']);
    assert.ok(await oidc.accepts(await home.ok(['token', 'acme'])));
    assert.equal(oidc.refreshCount, 1);
    assert.match((await home.run(['doctor'])).stdout.replace(/\s+/g, ' '), new RegExp(`10 minutes ${way} acme`));
  });

  test(`with the clock ${way} the provider, an expiry that is a moment is read by the provider's clock`, async (t) => {
    const { provider, refresh } = await worldWithClock(t, seconds);
    const moment = () => new Date(Date.now() + 5 * MINUTE * 1000);
    provider.script('work', (rotate) => ({ json: { ...rotate().json, expires_in: undefined, expires_at: moment() } }));
    const { expiresAt, lastRefreshAt } = (await refresh('work')).account;
    assert.equal(Math.round((Date.parse(expiresAt) - Date.parse(lastRefreshAt)) / 1000 / MINUTE), 5);
  });
}
