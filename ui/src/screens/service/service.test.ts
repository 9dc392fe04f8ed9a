import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { api } from '../../lib/api.generated';
import { account } from '../../lib/fixtures';
import type { AccountStatus, Field, IdentifierVerdict } from '../../lib/protocol.generated';
import { standingOf } from '../../lib/standing';
import { changesIn } from './fields';
import { Identifier } from './identifier.svelte';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test('a stored secret is left out, an erased one is sent empty', () => {
  const fields = ['kept', 'erased', 'untouched', 'typed'].map((name) => ({ name }) as Field);
  expect(changesIn(fields, { kept: null, erased: '', typed: ' new ', undeclared: 'x' })).toEqual({ erased: '', typed: 'new' });
});

test('a late suggestion does not replace a name that was typed since', async () => {
  const answers: ((verdict: IdentifierVerdict) => void)[] = [];
  vi.spyOn(api, 'checkIdentifier').mockImplementation(() => new Promise((answer) => answers.push(answer)));
  const identifier = new Identifier('chat');
  identifier.suggestFrom('a@example.test');
  identifier.suggestFrom('ada@example.test');
  await vi.runAllTimersAsync();
  expect(answers).toHaveLength(1);

  identifier.type('lovelace', undefined);
  answers[0]?.({ identifier: 'ada', available: false });
  identifier.suggestFrom('other@example.test');
  await vi.runAllTimersAsync();
  expect([identifier.value, identifier.isTaken]).toEqual(['lovelace', false]);
});

test.each<[AccountStatus, AccountStatus | null, string]>([
  ['active', null, 'Active'],
  ['active', 'suspended', 'Waiting to suspend'],
  ['suspended', 'deleted', 'Waiting to delete'],
  ['error', 'active', 'Not confirmed'],
])('a hosted account that is %s and heading for %s reads "%s"', (status, pending, words) => {
  expect(standingOf(account({ status, hosting: { pending, instructions: [], needsAdmin: false } })).words).toBe(words);
});
