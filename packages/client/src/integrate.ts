// Storage callbacks for the Integrate SDK, so that an app keeps its users' tokens in Lanyard.

import { type Lanyard, type UserContext, unlessMissing } from './client.js';
import { LanyardError } from './transport.js';

export interface ProviderTokenData {
  accessToken: string;
  /** Stored when given, and never handed back: Lanyard does the refreshing. */
  refreshToken?: string;
  tokenType: string;
  /** Seconds from now. */
  expiresIn: number;
  expiresAt?: string;
  scopes?: string[];
}

export interface TokenStorage {
  getProviderToken(provider: string, context?: UserContext): Promise<ProviderTokenData | undefined>;
  setProviderToken(provider: string, data: ProviderTokenData | null, context?: UserContext): Promise<void>;
  removeProviderToken(provider: string, context?: UserContext): Promise<void>;
}

/** For a token with no stated end: when to ask again. */
const ASSUMED_SECONDS = 3600;

export function integrateStorage(lanyard: Lanyard): TokenStorage {
  const removeProviderToken: TokenStorage['removeProviderToken'] = async (provider, context) => {
    await unlessMissing(lanyard.forUser(context).remove(provider));
  };
  return {
    removeProviderToken,

    async getProviderToken(provider, context) {
      const tokens = await lanyard.forUser(context).getTokens(provider).catch((error: unknown) => {
        // An outage is thrown, so that the app does not send its user to sign in for nothing.
        if (error instanceof LanyardError && ['sign_in_needed', 'paused'].includes(error.code)) return undefined;
        throw error;
      });
      if (!tokens) return undefined;
      const { accessToken, tokenType, expiresAt, scopes } = tokens;
      const expiresIn = expiresAt ? Math.max(0, Math.floor((Date.parse(expiresAt) - Date.now()) / 1000)) : ASSUMED_SECONDS;
      return { accessToken, tokenType, expiresIn, scopes, ...(expiresAt && { expiresAt }) };
    },

    async setProviderToken(provider, data, context) {
      if (data === null) return removeProviderToken(provider, context);
      const { accessToken, refreshToken, tokenType, expiresIn, expiresAt, scopes } = data;
      // The SDK's type demands a number, so apps write 0 for a token that does not expire.
      await lanyard.forUser(context).upsert(provider, { accessToken, refreshToken, tokenType, expiresAt, scopes, expiresIn: expiresIn || undefined });
    },
  };
}
