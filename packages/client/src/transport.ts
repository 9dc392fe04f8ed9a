import type { ApiError, ErrorCode } from './protocol.generated.js';

export type Connection =
  /** The daemon's TCP address. `ca` is its certificate in PEM, for Node, when no authority signed it. */
  | { url: string; key: string; ca?: string }
  /** The daemon's socket, for Node. Without a key, the caller is the owner. */
  | { socketPath: string; key?: string };

export interface Call {
  method: string;
  path: string;
  headers: Record<string, string>;
  body?: string;
  signal: AbortSignal;
}

interface Answer {
  status: number;
  text: string;
}

/** A refusal by the daemon, or `daemon_unreachable` with status 0. */
export class LanyardError extends Error {
  readonly code: ErrorCode;
  readonly status: number;

  constructor({ code, message }: ApiError, status: number, cause?: unknown) {
    super(message, { cause });
    this.name = 'LanyardError';
    this.code = code;
    this.status = status;
  }
}

export function checkConnection(connection: Connection): void {
  if (!('url' in connection)) return;
  const { protocol, hostname } = new URL(connection.url);
  if (protocol !== 'https:' && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)) {
    throw new TypeError('A key is sent by plain http only to this computer. Use an https URL.');
  }
}

export async function send<T>(connection: Connection, call: Call): Promise<T> {
  let answer: Answer;
  let reply: ({ ok: true } & T) | { ok: false; error: ApiError };
  try {
    const canFetch = 'url' in connection && connection.ca === undefined;
    answer = canFetch ? await byFetch(connection.url, call) : await byNode(connection, call);
    reply = JSON.parse(answer.text);
  } catch (cause) {
    // A parser's message quotes its input, which may be half a token.
    const safeCause = cause instanceof SyntaxError ? undefined : cause;
    const message = 'Lanyard gave no answer. Check that its daemon runs, and its address.';
    throw new LanyardError({ code: 'daemon_unreachable', message }, 0, safeCause);
  }
  if (!reply.ok) throw new LanyardError(reply.error, answer.status);
  return reply;
}

async function byFetch(url: string, { path, ...init }: Call): Promise<Answer> {
  const response = await fetch(url.replace(/\/$/, '') + path, { ...init, redirect: 'error' });
  return { status: response.status, text: await response.text() };
}

/** `fetch` can neither reach a socket nor trust one certificate. */
async function byNode(connection: Connection, { body, ...options }: Call): Promise<Answer> {
  const url = 'url' in connection ? connection.url : 'http://lanyard';
  const { request } = await (url.startsWith('https:') ? import('node:https') : import('node:http'));
  const { text } = await import('node:stream/consumers');
  const place = 'url' in connection ? { ca: connection.ca } : { socketPath: connection.socketPath };
  return new Promise((resolve, reject) => {
    request(url, { ...options, ...place, agent: false }, (response) => {
      text(response).then((whole) => resolve({ status: response.statusCode ?? 0, text: whole }), reject);
    })
      .on('error', reject)
      .end(body);
  });
}
