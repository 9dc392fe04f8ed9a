import { mockIPC } from '@tauri-apps/api/mocks';
import { expect, test, vi } from 'vitest';
import { account, status } from './fixtures';
import type { Target } from './shell.generated';
import { Store } from './store.svelte';

function answer(replies: Record<string, () => unknown>) {
  mockIPC((_, payload) => replies[(payload as { target: Target }).target.route]?.());
}

test('an event that overtakes a read is not lost', async () => {
  const store = new Store();
  answer({
    '/api/status': status,
    '/api/accounts': () => {
      store.receive({ event: { type: 'accountChanged', account: account({ status: 'revoked' }) } });
      return { accounts: [account()] };
    },
  });
  await store.reload();
  expect(store.accounts.map((each) => each.status)).toEqual(['revoked']);
});

test('the accounts are read when the vault unlocks', async () => {
  const store = new Store();
  let locked = true;
  answer({ '/api/status': () => status(locked), '/api/accounts': () => ({ accounts: [account()] }) });
  await store.reload();
  expect(store.accounts).toEqual([]);

  locked = false;
  store.receive({ event: { type: 'statusChanged', status: status() } });
  await vi.waitFor(() => expect(store.accounts).toHaveLength(1));
});
