// Shared by the unit tests. Nothing in the app imports it.

import type { Account, MethodGuide, Provider, SignIn, Status } from './protocol.generated';

export const account = (changes: Partial<Account> = {}): Account =>
  ({ name: 'work', status: 'active', condition: null, method: 'browser', ...changes }) as Account;

export const status = (locked = false): Status => ({ vault: { locked } }) as Status;

export const signIn = (changes: Partial<SignIn> = {}): SignIn =>
  ({ id: 'one', method: 'device', state: 'waiting', account: null, error: null, ...changes }) as SignIn;

export const guide = (changes: Partial<MethodGuide> = {}): MethodGuide => ({
  method: 'browser',
  steps: [],
  needsClientId: false,
  needsClientSecret: false,
  redirectUri: null,
  secretKind: 'token',
  ...changes,
});

export const provider = (changes: Partial<Provider> = {}): Provider =>
  ({ id: 'acme', name: 'Acme', methods: [guide()], fields: [], permissions: [], parts: [], ...changes }) as Provider;
