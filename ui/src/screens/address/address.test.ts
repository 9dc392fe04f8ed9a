import { expect, test } from 'vitest';
import type { ErrorCode, FoundAccount, SignIn, SignInRequest } from '../../lib/protocol.generated';
import { connectInTurn } from './connect-in-turn';
import { edited } from './edits';
import { looksLikeAddress } from './look-up';

const server = { host: 'imap.example.com', source: 'srv', explanation: '', doubtful: false, passwordHasNoSpaces: true } as const;
const fields = { server: 'imap.example.com:143', security: 'starttls', user: 'ann' };
const mail: FoundAccount = { provider: 'imap', name: 'm', brings: ['mail'], fields, server };
const calendar: FoundAccount = { provider: 'caldav', name: 'c', brings: ['calendar'], fields: {}, server: null };

const mailFailingWith = (code: ErrorCode) => async ({ provider, name }: SignInRequest) =>
  ({ warnings: [], ...(provider === 'imap' ? { error: { code, message: 'No.' } } : { account: { name } }) }) as unknown as SignIn;

test('a password that was refused goes to no second server, and one that never arrived does', async () => {
  const refused = await connectInTurn([mail, calendar], [], 'pw', mailFailingWith('sign_in_failed'));
  expect(refused).toEqual({ connected: {}, problem: 'Mail is not connected: No. The calendar was not tried.' });
  const unreachable = await connectInTurn([mail, calendar], [], 'pw', mailFailingWith('provider_unreachable'));
  expect(Object.keys(unreachable.connected)).toEqual(['caldav']);
  expect(unreachable.problem).toBe('Mail is not connected: No. The calendar is connected.');
});

test('spaces are left out only for a provider that shows its passwords in groups', async () => {
  const tokens: unknown[] = [];
  await connectInTurn([mail, calendar], [], 'abcd\u00a0efgh ', async (request) => {
    tokens.push(request.token);
    return mailFailingWith('provider_unreachable')(request);
  });
  expect(tokens).toEqual(['abcdefgh', 'abcd\u00a0efgh ']);
});

test('a server that is typed over keeps nothing of the one that was found', () => {
  expect(edited(mail, { url: 'https://a.example' })).toEqual(mail);
  expect(edited(mail, { server: ' other.example ' })).toEqual({ ...mail, fields: { server: 'other.example', user: 'ann' }, server: null });
  expect(edited(calendar, { server: 'a.example', url: 'https://a.example' }).fields).toEqual({ url: 'https://a.example' });
});

test('a search is taken for an address only when it has the shape of one', () => {
  expect(['ann@gmail.com', 'Ann <ann@x>', 'webcal://x', 'acme.atlassian.net'].filter(looksLikeAddress)).toHaveLength(4);
  expect(['jira', 'on your server.', 'google calendar', ''].filter(looksLikeAddress)).toEqual([]);
});
