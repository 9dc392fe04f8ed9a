import { mockIPC } from '@tauri-apps/api/mocks';
import { fireEvent, render, screen } from '@testing-library/svelte';
import { expect, test, vi } from 'vitest';
import { account, guide, provider, signIn } from '../../lib/fixtures';
import type { Field } from '../../lib/protocol.generated';
import type { Target } from '../../lib/shell.generated';
import ConnectForm from './ConnectForm.svelte';
import { inputsFor } from './form';
import { SignInFlow } from './sign-in-flow.svelte';

const shop: Field = {
  name: 'shop',
  label: 'Shop',
  help: '',
  example: 'my-shop',
  pattern: '[a-z-]+',
  methods: [],
  kind: 'text',
  optional: false,
};
const type = (label: string, value: string) => fireEvent.input(screen.getByLabelText(label), { target: { value } });

function answer(byMethod: Record<string, object>) {
  const sent: { target: Target; body?: object }[] = [];
  mockIPC((_, payload) => {
    const request = payload as (typeof sent)[number];
    sent.push(request);
    return byMethod[request.target.method];
  });
  return sent;
}

test('a field is checked as it is typed, and only the chosen method is sent', async () => {
  const sent = answer({ POST: { signIn: signIn({ state: 'connected' }) } });
  const methods = [guide({ method: 'token' }), guide({ method: 'device', needsClientId: true })];
  render(ConnectForm, { provider: provider({ methods, fields: [shop] }), flow: new SignInFlow() });

  await type('Token', 'pasted-by-mistake');
  await fireEvent.click(screen.getByLabelText('Device code'));
  await type('Shop', 'My Shop!');
  expect(screen.queryByText('This should look like my-shop')).not.toBeNull();
  await fireEvent.click(screen.getByText('Get a code'));
  expect(screen.queryByText('Fill this in to continue.')).not.toBeNull();
  expect(sent).toEqual([]);

  await type('Shop', ' corner ');
  await type('Client ID', 'abc');
  await fireEvent.click(screen.getByText('Get a code'));
  await vi.waitFor(() => expect(sent).toHaveLength(1));
  expect(sent[0]?.body).toEqual({ provider: 'acme', method: 'device', onConflict: 'ask', canPaste: true, clientId: 'abc', fields: { shop: 'corner' } });
});

test('reconnecting asks only for what the daemon does not remember', () => {
  const asked = (method: 'browser' | 'token') =>
    inputsFor(provider({ fields: [shop] }), guide({ method }), account({ method })).main.map(({ name }) => name);
  expect(asked('browser')).toEqual([]);
  expect(asked('token')).toEqual(['token']);
});

test('an optional field is in plain sight, and may stay empty', () => {
  const { main } = inputsFor(provider({ fields: [{ ...shop, optional: true }] }), guide());
  expect(main[0]).toMatchObject({ label: 'Shop (optional)', required: false });
});

test('a password is called one and sent as typed, and its optional fields are folded away', async () => {
  const sent = answer({ POST: { signIn: signIn({ state: 'connected' }) } });
  const methods = [guide({ method: 'token', secretKind: 'password' })];
  render(ConnectForm, { provider: provider({ methods, fields: [{ ...shop, optional: true }] }), flow: new SignInFlow() });
  expect(document.body.textContent).not.toMatch(/token/i);
  expect(screen.getByLabelText('Shop (optional)').closest('details')).not.toBeNull();

  await type('Password', ' two words ');
  await fireEvent.click(screen.getByText('Connect'));
  await vi.waitFor(() => expect(sent[0]?.body).toMatchObject({ token: ' two words ' }));
});

test("a lender's login is borrowed only when chosen, also at a second try", async () => {
  const sent = answer({ POST: { signIn: signIn({ state: 'connected' }) } });
  const [flow, lender] = [new SignInFlow(), { program: 'gh', host: 'github.com' }];
  render(ConnectForm, { provider: provider({ methods: [guide({ method: 'token' })] }), lender, flow });
  expect(screen.queryByLabelText('Token')).not.toBeNull();
  await fireEvent.click(screen.getByLabelText('Login of gh'));
  expect([screen.queryByLabelText('Token'), sent]).toEqual([null, []]);

  await fireEvent.click(screen.getByText('Borrow the login of gh'));
  await vi.waitFor(() => expect(flow.signIn).not.toBeNull());
  await vi.waitFor(() => expect(flow.task.busy).toBe(false));
  await flow.retry({ onConflict: 'keepBoth' });
  expect(sent.map(({ target }) => target.route)).toEqual(['/api/borrowed-sign-ins', '/api/borrowed-sign-ins']);
});

test('a form that needs a client id has the request for an administrator', () => {
  const methods = [guide({ needsClientId: true, adminRequest: 'Please register <b>an app</b>' })];
  render(ConnectForm, { provider: provider({ methods }), flow: new SignInFlow() });
  expect(screen.getByText('Please register <b>an app</b>').closest('details')?.textContent).toContain('Copy request');
});

test('a sign-in that ended before its start was answered is not left waiting', async () => {
  const error = { code: 'sign_in_failed', message: 'Denied.' } as const;
  answer({ POST: { signIn: signIn() }, GET: { signIn: signIn({ state: 'failed', error }) } });
  const flow = new SignInFlow();
  await flow.start({});
  expect([flow.signIn, flow.task.error]).toEqual([null, 'Denied.']);
});

test('leaving the screen cancels a sign-in that is still starting', async () => {
  const sent = answer({ POST: { signIn: signIn() } });
  const flow = new SignInFlow();
  const starting = flow.start({});
  flow.close();
  await starting;
  expect(sent.at(-1)?.target).toEqual({ method: 'DELETE', route: '/api/sign-ins/{}', id: 'one', query: {} });
});
