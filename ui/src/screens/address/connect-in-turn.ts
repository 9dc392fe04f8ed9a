import type { ApiError, FoundAccount, SignIn, SignInRequest } from '../../lib/protocol.generated';
import { asApiError } from '../../lib/shell';

export interface Connection {
  /** The account's name. */
  name: string;
  wasThere: boolean;
  warnings: string[];
}

export interface Round {
  /** By provider. */
  connected: Record<string, Connection>;
  /** What is not connected, and why. */
  problem: string | null;
}

export const isMail = ({ brings }: FoundAccount): boolean => brings.includes('mail');

/** These say nothing about the password. */
const isPassing = ({ code }: ApiError): boolean => code === 'provider_unreachable' || code === 'provider_setup';

/** Signs in to each account with the one secret. `before` are those of the same way that are connected already. */
export async function connectInTurn(
  accounts: FoundAccount[],
  before: FoundAccount[],
  secret: string,
  signIn: (request: SignInRequest) => Promise<SignIn>,
): Promise<Round> {
  const subject = (account: FoundAccount): string => (isMail(account) ? 'Mail' : 'The calendar');
  const sentences = before.map((account) => `${subject(account)} is connected.`);
  const connected: Round['connected'] = {};
  const failures: ApiError[] = [];
  for (const account of accounts) {
    // A wrong password would only bring a second server closer to locking the user out.
    if (!failures.every(isPassing)) {
      sentences.push(`${subject(account)} was not tried.`);
      continue;
    }
    const { provider, name, fields, server } = account;
    const token = server?.passwordHasNoSpaces ? secret.replace(/\s/g, '') : secret;
    try {
      const ended = await signIn({ provider, name, fields, token, onConflict: 'ask' });
      const given = ended.account?.name ?? ended.alreadyConnectedAs;
      if (!given) throw ended.error;
      connected[provider] = { name: given, wasThere: !ended.account, warnings: ended.warnings };
      sentences.push(`${subject(account)} is connected.`);
    } catch (failure) {
      failures.push(asApiError(failure));
      // The other account may well be saved.
      const cause = asApiError(failure).message.replace('Nothing was saved; check', 'Check');
      sentences.push(`${subject(account)} is not connected: ${cause}`);
    }
  }
  const [failure] = failures;
  return { connected, problem: !failure ? null : sentences.length === 1 ? failure.message : sentences.join(' ') };
}
