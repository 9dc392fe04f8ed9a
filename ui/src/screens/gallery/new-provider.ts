// The three ways to describe a provider, and the addresses that each needs.
import type { NewProvider, Provider } from '../../lib/protocol.generated';

export const USUAL_REDIRECT = 'http://127.0.0.1/callback';

export type Kind = 'issuer' | 'endpoints' | 'server';

export interface Address {
  /** A key of `NewProvider`. */
  name: 'issuer' | 'authorizeUrl' | 'tokenUrl' | 'deviceUrl' | 'revokeUrl' | 'apiBaseUrl';
  label: string;
  placeholder?: string;
  required?: boolean;
}

export const KINDS: Record<Kind, { label: string; about: string; addresses: Address[] }> = {
  issuer: {
    label: 'OpenID Connect',
    about: 'Give the issuer’s address, and Lanyard finds out the rest.',
    addresses: [{ name: 'issuer', label: 'Issuer', placeholder: 'https://id.acme.example', required: true }],
  },
  endpoints: {
    label: 'OAuth 2',
    about: 'Copy the addresses from the service’s developer documentation.',
    addresses: [
      { name: 'authorizeUrl', label: 'Authorization URL', placeholder: 'https://acme.example/authorize', required: true },
      { name: 'tokenUrl', label: 'Token URL', placeholder: 'https://acme.example/token', required: true },
      { name: 'deviceUrl', label: 'Device code URL (optional)' },
      { name: 'revokeUrl', label: 'Revocation URL (optional)' },
    ],
  },
  server: {
    label: 'Your own server',
    about: 'For a company’s own server of a built-in provider. It syncs as that provider does.',
    addresses: [{ name: 'apiBaseUrl', label: 'API address', placeholder: 'https://git.acme.example/api/v3', required: true }],
  },
};

/** Says nothing while the scheme is still being typed. The daemon checks the whole address. */
export function addressProblem(typed = ''): string | undefined {
  const start = typed.trim().toLowerCase();
  const fits = ['https://', 'http://'].some((scheme) => start.startsWith(scheme) || scheme.startsWith(start));
  return fits ? undefined : 'Start with https://';
}

export const kindOf = (form: NewProvider): Kind => (form.extends ? 'server' : form.issuer || !form.tokenUrl ? 'issuer' : 'endpoints');

export const addressesOf = (form?: NewProvider): Partial<Record<Address['name'], string>> =>
  Object.fromEntries(Object.values(KINDS).flatMap(({ addresses }) => addresses.map(({ name }) => [name, form?.[name] ?? ''])));

/** Providers that take a password or a feed's address are told their server at each sign-in. */
export const canBeExtended = ({ custom, sandbox, hosted, methods }: Provider): boolean =>
  !custom && !sandbox && !hosted && methods.every(({ secretKind }) => secretKind === 'token');
