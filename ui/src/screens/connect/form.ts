// What the one connect form asks for, worked out from a provider's description of itself.

import { matches } from '../../lib/form';
import type { Account, Field, MethodGuide, Provider, SecretKind, SignInMethod, SignInRequest } from '../../lib/protocol.generated';

interface Words {
  label: string;
  submit: string;
  about: string;
}

const METHODS: Record<SignInMethod, Words> = {
  browser: {
    label: 'Browser',
    submit: 'Sign in with your browser',
    about: 'You sign in on the provider’s own page. Lanyard never sees your password.',
  },
  device: {
    label: 'Device code',
    submit: 'Get a code',
    about: 'You get a short code to enter on the provider’s page, on this or any other device.',
  },
  token: {
    label: 'Personal token',
    submit: 'Connect',
    about: 'You paste a token from the provider. Lanyard keeps it encrypted on this computer.',
  },
  clientCredentials: {
    label: 'App credentials',
    submit: 'Connect',
    about: 'Lanyard signs in as an app that you registered, with no person involved.',
  },
};

const SECRETS: Record<SecretKind, Words> = {
  token: METHODS.token,
  password: {
    label: 'Password',
    submit: 'Connect',
    about: 'Lanyard keeps the password encrypted on this computer, and sends it only to your server.',
  },
  address: {
    label: 'Calendar address',
    submit: 'Connect',
    about: 'Anyone who has the address can read the calendar, so Lanyard keeps it encrypted on this computer.',
  },
};

export const wordsFor = ({ method, secretKind }: MethodGuide): Words => (method === 'token' ? SECRETS[secretKind] : METHODS[method]);

/** A program on this computer whose login can be borrowed. */
export interface Lender {
  program: string;
  host: string;
}

export const wordsForLender = ({ program, host }: Lender): Words => ({
  label: `Login of ${program}`,
  submit: `Borrow the login of ${program}`,
  about:
    `${program} is installed here. Lanyard asks it for its token for ${host}, now and when that stops working. ` +
    `The token allows all that ${program} may do. Lanyard keeps it encrypted, and never revokes it.`,
});

type Credential = 'token' | 'clientId' | 'clientSecret';

export interface Input {
  /** A key of `SignInRequest`, or `fields.` and a provider field's name. */
  name: 'name' | 'scopes' | Credential | `fields.${string}`;
  label: string;
  required: boolean;
  /** It may stay empty, but is not folded away. */
  offered?: boolean;
  secret?: boolean;
  /** It is sent as typed, with any spaces around it. */
  exact?: boolean;
  help?: string;
  example?: string;
  pattern?: string;
}

export type Values = Partial<Record<Input['name'], string>>;

/** `main` is what the method needs. `more` is folded away: a name, or another app than the remembered one. */
export function inputsFor(provider: Provider, guide: MethodGuide, account?: Account): { main: Input[]; more: Input[] } {
  const isNew = ({ name }: Field): boolean => !account || (account.method !== guide.method && !(name in account.metadata));
  const fields = provider.fields
    .filter(({ methods }) => methods.length === 0 || methods.includes(guide.method))
    .map((field) => fieldInput(field, isNew(field), guide.secretKind));
  const needsClientSecret = guide.needsClientSecret && !account?.hasClientSecret;
  const all = [...fields, ...credentialInputs({ ...guide, needsClientSecret })];
  if (!account) {
    all.push({ name: 'name', label: 'Account name', required: false, example: provider.id, help: NAME_HELP });
  }
  if (usesApp(guide)) all.push({ name: 'scopes', label: 'Extra scopes', required: false, help: SCOPES_HELP });
  const isMain = ({ required, offered }: Input) => required || offered;
  return { main: all.filter(isMain), more: all.filter((input) => !isMain(input)) };
}

const NAME_HELP = 'What Lanyard calls it, such as work or personal.';
const SCOPES_HELP = 'Only if a program of yours needs more access. Separate them with spaces.';
const KEEP_HELP = 'Leave it empty to keep what is set.';

function fieldInput({ name, label, help, example, pattern, optional }: Field, isNew: boolean, kind: SecretKind): Input {
  return {
    name: `fields.${name}`,
    label: optional ? `${label} (optional)` : label,
    help: isNew ? help : KEEP_HELP,
    example,
    pattern,
    required: isNew && !optional,
    // Beside a password, an optional field is for unusual servers.
    offered: isNew && kind === 'token',
  };
}

/** Where the secret is a password, the browser only fetches one. */
const usesApp = ({ method, secretKind }: MethodGuide): boolean => method !== 'token' && secretKind !== 'password';

function credentialInputs(guide: MethodGuide): Input[] {
  const { method, secretKind, needsClientId, needsClientSecret } = guide;
  if (method === 'token') {
    const label = secretKind === 'token' ? 'Token' : SECRETS[secretKind].label;
    return [{ name: 'token', label, required: true, secret: true, exact: secretKind === 'password' }];
  }
  if (!usesApp(guide)) return [];
  const secretHelp = needsClientSecret ? 'It is kept encrypted in your vault.' : 'Only if your app has a new one.';
  return [
    { name: 'clientId', label: 'Client ID', required: needsClientId, help: needsClientId ? undefined : 'Only to sign in with another app.' },
    { name: 'clientSecret', label: 'Client secret', required: needsClientSecret, secret: true, help: secretHelp },
  ];
}

export function problemWith({ required, pattern, example }: Input, typed: string | undefined): string | undefined {
  const value = typed?.trim();
  if (!value) return required ? 'Fill this in to continue.' : undefined;
  if (!pattern || matches(pattern, value)) return undefined;
  return example ? `This should look like ${example}` : 'This is not in the form that the provider uses.';
}

export const scopesIn = (typed: string): string[] => typed.split(/[\s,]+/).filter(Boolean);

/** Takes only this method's inputs, so a secret typed under another method is not sent. */
export function requestFrom(inputs: Input[], values: Values): SignInRequest {
  const request: SignInRequest = {};
  for (const { name, exact } of inputs) {
    const value = exact ? values[name] : values[name]?.trim();
    if (!value) continue;
    if (name.startsWith('fields.')) request.fields = { ...request.fields, [name.slice('fields.'.length)]: value };
    else if (name === 'scopes') request.scopes = scopesIn(value);
    else request[name as 'name' | Credential] = value;
  }
  return request;
}
