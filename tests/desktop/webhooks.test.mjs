import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { test } from 'node:test';
import { movableClock } from '../faults/clock.mjs';
import { freePort, startFake, until } from '../support/index.mjs';
import { startForge } from './forge.mjs';
import { answer, pasted } from './native.mjs';
import { desktopHome } from './setup.mjs';
import { openWindow } from './window.mjs';

const SECRET = 'marker-signing-secret';

test('the Webhooks page', async (t) => {
  const { desktop, home } = await desktopHome(t);
  const [forge, port, clock] = [await startForge(t, home), await freePort(), movableClock(t)];
  home.writeProvider('notes', `extends = "notion"\n[api]\nbase_url = "${(await startFake(t, {})).url}"\n`);
  await home.startDaemon({ env: clock.env });
  await home.add('forge', 'work', { access_token: 'work' });
  const window = await openWindow(t, home);
  let url;
  const deliver = async (id) => {
    const signature = `sha256=${createHmac('sha256', SECRET).update('{}').digest('hex')}`;
    const headers = { 'x-github-event': 'issues', 'x-github-delivery': id, 'x-hub-signature-256': signature };
    assert.ok((await fetch(`http://127.0.0.1:${port}${new URL(url).pathname}`, { method: 'POST', headers, body: '{}' })).ok);
  };
  let seconds = 0;
  /** The provider is down until these events have used up their attempts. */
  const deliverInVain = async (...ids) => {
    forge.onPage = () => ({ status: 503, json: { message: 'Down for repairs' } });
    await until('the events to fail', async () => {
      for (const id of ids) await deliver(id);
      clock.set((seconds += 31));
      return (await home.json('webhook', 'events', '--state', 'failed')).length === ids.length;
    }, { every: 300 });
    forge.onPage = () => undefined;
  };

  await t.test('off, until the form is filled in', async () => {
    await window.click('Webhooks');
    await window.shows('Webhooks are off');
    await window.inspect('webhooks-off');
    await window.click('Turn on…');
    await window.type('Public address', 'https://hooks.example.test');
    await window.type('Port on this computer', new URL((await startFake(t, {})).url).port);
    await window.click('Save');
    await answer(desktop, 'Open this address?', { agree: true });
    await window.shows('Choose another port');
    await window.inspect('webhooks-form');
    await window.type('Port on this computer', String(port));
    await window.click('Save');
    await answer(desktop, 'Open this address?', { agree: true });
    await window.shows('No subscriptions yet');
    await window.inspect('webhooks-empty');
  });

  await t.test('by hand, where nothing is automatic', async () => {
    await window.click('Add…');
    await window.click('Add');
    await window.shows('choose “By hand”');
    await window.click('By hand');
    await window.type('Signing secret', SECRET);
    await window.inspect('webhooks-add');
    await window.click('Add');
    await window.shows('Finish at the provider');
    await window.inspect('webhooks-finish');
    await window.click('Done');
    await window.click('Copy URL');
    url = await pasted(desktop, window);
    assert.equal(url, (await home.json('webhook', 'list'))[0].url);
    await window.click('Webhooks');
    await window.shows(/Last event\s+None yet/);
    await deliver('delivery-1');
    await window.shows(/Last event\s+just now/);
  });

  await t.test('a mistyped secret and a closed port are not green', async () => {
    const changeSecret = async (secret) => {
      await window.click('Change secret…');
      await window.type('Signing secret', secret);
      await window.click('Replace');
      await window.click('Dismiss');
    };
    await changeSecret('mistyped');
    await assert.rejects(deliver('refused'));
    await window.shows(/Refusing[^]*1 delivery was refused/);
    await window.inspect('webhooks-refusing');
    await changeSecret(SECRET);
    await window.click('Address…');
    await window.click('Webhooks are on');
    await window.click('Save');
    await window.shows('Not listening');
    await window.inspect('webhooks-not-listening');
    await window.click('Turn on…');
    await window.type('Port on this computer', String(port));
    await window.click('Save');
    await answer(desktop, 'Open this address?', { agree: true });
    await window.shows(/made by hand\s+Active/);
  });

  await t.test('a named target', async () => {
    await window.click('Add…');
    await window.click('A named target');
    await window.type('Target', 'team/app');
    await window.click('Add');
    await window.shows(/work · team\/app\s+Active/);
    await window.inspect('webhooks-list');
    assert.equal(forge.hooks.length, 1);
    await window.click('Remove work · team/app');
    await window.click('Remove');
    await window.shows('Removed the subscription.');
    assert.deepEqual(forge.hooks, []);
  });

  await t.test('events are live, and a failed one is retried', async () => {
    await window.click('Events');
    await window.shows(/delivery-1\s+Completed/);
    await deliverInVain('delivery-2');
    await window.shows(/Tried 6 times[^]*Retry\s+Failed/);
    await window.inspect('webhooks-events');
    await window.choose('State', 'Failed');
    await until('the filter', async () => !(await window.text()).includes('delivery-1'));
    await window.click('Retry');
    await window.shows('No event matches');
    await window.choose('State', 'Completed');
    await window.shows('delivery-2');
  });

  await t.test('all failed events are retried at once', async () => {
    await deliverInVain('delivery-3', 'delivery-4');
    await window.choose('State', 'All states');
    await window.click('Retry all failed');
    await window.shows('Queued 2 events again.');
    await window.shows(/delivery-4\s+Completed[^]*delivery-3\s+Completed/);
  });

  await t.test('a provider that greets with a secret is left to the command line', async () => {
    await home.add('notes', 'my notes', { access_token: 'notes' });
    await window.click('Accounts');
    await window.shows('my notes');
    await window.click('Webhooks');
    await window.click('Add…');
    await window.choose('Account', 'my notes');
    await window.click('Add');
    await window.shows(/Finish at the provider[^]*lanyard webhook add "my notes"/);
    await window.inspect('webhooks-greeting');
    const target = { method: 'GET', route: '/api/accounts/{}/greeting', id: 'my notes' };
    const refusal = await window.run('return __TAURI_INTERNALS__.invoke("call", arguments[0]).catch(({ message }) => message)', { target });
    assert.equal(refusal, 'The window may not call that route.');
  });
});
