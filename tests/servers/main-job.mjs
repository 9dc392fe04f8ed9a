// Lanyard's main job from end to end, in the real window.
import assert from 'node:assert/strict';
import { desktopHome } from '../desktop/setup.mjs';
import { openWindow } from '../desktop/window.mjs';
import { until } from '../support/index.mjs';
import { introduce } from './common.mjs';

/** Servers count in whole seconds, so with less a token could run out on its way to be checked. */
const TOKEN_SECONDS = 6;

export async function mainJob(t, start) {
  const [server, { desktop, home }] = await Promise.all([start(t, { accessTokenSeconds: TOKEN_SECONDS }), desktopHome(t)]);
  const { front } = server;
  const window = await openWindow(t, introduce(home, server));

  const refreshes = () => front.tokenRequests.filter(({ form }) => form.refresh_token);
  const refusals = () => front.tokenRequests.filter(({ status }) => status >= 400).map(({ reply }) => reply);
  const titles = () => desktop.notifications().map(({ summary }) => summary);
  // It watches the server alone, so nothing asks the daemon for these.
  const rotations = (count) => {
    const before = refreshes().length;
    const granted = () => refreshes().slice(before).filter(({ status }) => status === 200);
    return until(() => `${count} refreshes. Refused: ${JSON.stringify(refusals())}`, () => granted().length >= count && granted());
  };
  const givesGoodToken = () => until('a token that the server accepts', async () => server.accepts(await home.ok(['token', 'acme'])));

  await window.click('Add account');
  await window.click('acme');
  await window.click('Browser');
  await window.click('Sign in with your browser');
  await server.approve(await home.nextOpenedUrl());
  await window.shows('Connected as');
  await window.click('Done');
  const { id, accountId } = await home.account('acme');

  const [first, second] = await rotations(2);
  assert.equal(second.form.refresh_token, first.reply.refresh_token);
  assert.notEqual(second.form.refresh_token, first.form.refresh_token);

  // A kill between the server's rotation and our commit would lose the login with any client.
  const duringKill = front.hold();
  await until('every refresh to be stored', async () => (await home.account('acme')).refreshCount === refreshes().length);
  const [killed, stored] = [await home.daemonPid(), refreshes().at(-1).reply];
  await home.killDaemon();
  duringKill.cutOff();
  const [next] = await rotations(1);
  assert.notEqual(await home.daemonPid(), killed);
  assert.equal(next.form.refresh_token, stored.refresh_token);
  assert.ok(await server.accepts(next.reply.access_token));
  await givesGoodToken();
  assert.deepEqual({ refusals: refusals(), titles: titles() }, { refusals: [], titles: [] });

  // A refresh would replace the token that the settings page has just listed.
  const duringRevocation = front.hold();
  await until('the last refresh to end', () => front.tokenRequests.every(({ status }) => status));
  await server.revokeAll();
  duringRevocation.pass();
  await window.shows('Access revoked');
  await until('a notification', () => titles().length > 0);
  assert.equal((await home.run(['token', 'acme'])).code, 3);

  await desktop.pressReconnect();
  await server.approve(await home.nextOpenedUrl());
  await until('the account to be repaired', async () => (await home.account('acme')).status === 'active');
  await rotations(1);
  await givesGoodToken();
  assert.deepEqual((await home.json('list')).map((account) => [account.id, account.accountId, account.status]), [[id, accountId, 'active']]);
  assert.deepEqual(titles(), ['acme needs a new sign-in']);
}
