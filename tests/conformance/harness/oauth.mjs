// The sign-in half of a fake, as a fixture's `oauth` describes it.
import { createHash, randomBytes } from 'node:crypto';
import { basic, must, mustHave, mustLack } from './strict.mjs';

export const CLIENT = { id: 'lanyard-client', secret: 'lanyard-client-secret' };
const CODE = 'the-code';
const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';

/** The tokens that one person has been given. */
export class Grant {
  /** Every token that the API has ever accepted, and those that it still does. */
  known = new Set();
  valid = new Set();
  /** The latest, and all that were issued. Those of earlier sign-ins are revoked too. */
  refreshToken;
  refreshTokens = new Set();
  refreshes = 0;
  revoked = false;
  scopes = [];

  mint(prefix) {
    const token = `${prefix}${randomBytes(12).toString('hex')}`;
    this.known.add(token);
    this.valid.add(token);
    return token;
  }

  revoke() {
    this.revoked = true;
    this.valid.clear();
  }
}

export const needsSecret = (oauth, method) => oauth.client !== 'public' && method !== 'device';

/** A body in one of the formats that the endpoint takes. */
export function bodyOf(request, formats) {
  const format = { 'application/json': 'json', 'application/x-www-form-urlencoded': 'form' }[
    request.headers['content-type']?.split(';')[0]
  ];
  must(formats.includes(format), `the body must be ${formats.join(' or ')}`);
  return request[format];
}

export function checkClient(request, body, how) {
  if (how === 'basic' || (how === 'either' && request.headers.authorization)) {
    mustHave(request.headers, { authorization: basic(CLIENT.id, CLIENT.secret) });
    return mustLack(body, ['client_secret'], 'beside HTTP Basic');
  }
  mustLack(request.headers, ['authorization'], 'here');
  mustHave(body, { client_id: CLIENT.id, client_secret: how === 'public' ? undefined : CLIENT.secret });
}

function noteScopes(world, query) {
  const { scopes = [], scopeParam = 'scope', scopeSeparator = ' ', harmlessScopes = [] } = world.fixture.oauth;
  const asked = query[scopeParam]?.split(scopeSeparator).filter(Boolean) ?? [];
  // An inner list names alternatives.
  for (const choices of scopes)
    must(
      [choices].flat().some((scope) => asked.includes(scope)),
      `the scope ${choices} is needed`,
    );
  for (const scope of asked)
    must([...scopes.flat(), ...harmlessScopes].includes(scope), `the scope ${scope} is more than is needed`);
  world.grant.scopes = asked;
}

/** The person agrees at once, and the browser is sent back. */
export function consent(world, { redirect_uri: redirectUri, state, code_challenge: challenge }) {
  world.grant.consent = { redirectUri, challenge };
  const answer = { code: CODE, ...(state && { state }) };
  const query = new URLSearchParams(world.fixture.oauth.callback?.(answer) ?? answer);
  return { status: 302, headers: { location: `${redirectUri}?${query}` } };
}

function authorize({ query }, world) {
  const { authorizeParams = { response_type: 'code' }, pkce } = world.fixture.oauth;
  mustHave(query, { client_id: CLIENT.id, ...authorizeParams });
  must(query.state && query.redirect_uri, 'state and redirect_uri are needed');
  const hasChallenge = pkce === 'optional' ? query.code_challenge : pkce;
  mustHave(query, { code_challenge_method: hasChallenge ? 'S256' : undefined });
  noteScopes(world, query);
  return consent(world, query);
}

function checkCode(body, { fixture: { oauth }, grant: { consent } }) {
  const { exchangeParams = { grant_type: 'authorization_code' }, repeatsRedirect = true } = oauth;
  mustHave(body, { code: CODE, ...exchangeParams, ...(repeatsRedirect && { redirect_uri: consent.redirectUri }) });
  const proof = body.code_verifier && createHash('sha256').update(body.code_verifier).digest('base64url');
  must(proof === consent.challenge, 'code_verifier must match the challenge, and be left out without one');
}

function token(request, world) {
  const { grant, fixture, method } = world;
  const {
    formats = ['form'],
    client,
    refresh,
    lifetime,
    headers,
    reply = (tokens) => tokens,
    deadGrant,
  } = fixture.oauth;
  const body = bodyOf(request, formats);
  mustHave(request.headers, headers ?? {});
  checkClient(request, body, method === 'device' ? 'public' : client);

  const isRefresh = body.grant_type === 'refresh_token';
  if (isRefresh) {
    must(refresh && body.refresh_token === grant.refreshToken, 'the refresh token must be the latest one');
  } else if (method === 'device') {
    mustHave(body, { grant_type: DEVICE_GRANT, device_code: CODE });
  } else if (method === 'clientCredentials') {
    mustHave(body, { grant_type: 'client_credentials' });
  } else {
    checkCode(body, world);
  }
  if (grant.revoked) return deadGrant;

  grant.refreshes += Number(isRefresh);
  const tokens = {
    access_token: grant.mint('at-'),
    token_type: 'Bearer',
    expires_in: lifetime,
    scope: grant.scopes.join(' ') || undefined,
  };
  if (method !== 'clientCredentials' && (isRefresh ? refresh === 'rotates' : refresh)) {
    tokens.refresh_token = grant.refreshToken = `rt-${randomBytes(12).toString('hex')}`;
    grant.refreshTokens.add(grant.refreshToken);
  }
  return { json: reply(tokens, { isRefresh, world }) };
}

function device(request, world) {
  const body = bodyOf(request, world.fixture.oauth.formats ?? ['form']);
  checkClient(request, body, 'public');
  noteScopes(world, body);
  return {
    json: {
      device_code: CODE,
      user_code: 'WDJB-MJHT',
      verification_uri: `${world.url}/device`,
      expires_in: 900,
      interval: 1,
    },
  };
}

function revoke(request, world) {
  const { grant, fixture } = world;
  const { tokenIn, reply = { json: {} } } = fixture.oauth.revoke;
  const token = tokenIn(request, grant);
  must(token && (grant.refreshTokens.has(token) || grant.known.has(token)), 'the token to revoke is unknown');
  grant.revoke();
  return reply;
}

export function signInRoutes({ oauth }) {
  return {
    ...(oauth.authorize && { [`GET ${oauth.authorize}`]: authorize }),
    [`POST ${oauth.token.split('?')[0]}`]: token,
    ...(oauth.device && { [`POST ${oauth.device}`]: device }),
    ...(oauth.revoke && { [oauth.revoke.route]: revoke }),
    ...oauth.routes,
  };
}
