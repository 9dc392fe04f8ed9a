import { expect, test } from 'vitest';
import { account } from '../../lib/fixtures';
import type { Account } from '../../lib/protocol.generated';
import { bestAction } from './actions';

test.each<[Partial<Account>, string | undefined]>([
  [{ canSync: true }, 'Sync now'],
  [{ canSync: false }, undefined],
  [{ canSync: true, endsSoon: true }, 'Reconnect'],
  [{ canSync: true, status: 'revoked' }, 'Reconnect'],
  [{ canSync: true, status: 'disconnected' }, 'Reconnect'],
  [{ canSync: true, status: 'inactive' }, 'Resume'],
  [{ canSync: false, status: 'error' }, 'Try again'],
])('%o offers %s', (changes, label) => {
  expect(bestAction(account(changes))?.label).toBe(label);
});
