// Each provider as a sender. No signature is ours: it comes from the vendor's package, or from openssl.
//
// `sign(secret, body, { id, at })` gives the headers, and `proof` names the one that proves a delivery.
// `change(id, at)` is a body that a sync of changes would show, and each of `removals` one that it would not.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { npmPackage, pythonPackage } from '../../independent/packages.mjs';

const load = (from, file) => import(pathToFileURL(from.path(file)));
const seconds = (at) => String(Math.floor(at / 1000));

export function openssl(key, input) {
  return execFileSync('openssl', ['dgst', '-sha256', '-binary', '-hmac', key], { input }).toString('hex');
}

async function standardWebhook(secret) {
  const library = npmPackage('standardwebhooks@1.0.0');
  library.provide('@stablelib/base64', npmPackage('@stablelib/base64@1.0.1'));
  library.provide('fast-sha256', npmPackage('fast-sha256@1.3.0'));
  return new (await load(library, 'dist/index.js')).Webhook(secret);
}

function slackSignature(secret, timestamp, body) {
  const file = 'slack_sdk/signature/__init__.py';
  const script = `import runpy, sys
verifier = runpy.run_path(sys.argv[1])["SignatureVerifier"](sys.argv[2])
print(verifier.generate_signature(timestamp=sys.argv[3], body=sys.stdin.buffer.read()), end="")`;
  const args = ['-c', script, pythonPackage('slack_sdk==3.53.0', file).path(file), secret, timestamp];
  return execFileSync('python3', args, { input: body, encoding: 'utf8' });
}

export async function linearAccepts(secret, { headers, body }) {
  const { LinearWebhookClient } = await load(npmPackage('@linear/sdk@98.0.0', 'dist'), 'dist/webhooks/index.mjs');
  assert.equal(new LinearWebhookClient(secret).verify(Buffer.from(body), headers['linear-signature']), true);
}

const jiraBodies = {
  change: (id) => ({ webhookEvent: 'jira:issue_updated', issue: { id } }),
  removals: [
    { webhookEvent: 'jira:issue_deleted' },
    { webhookEvent: 'jira:issue_updated', changelog: { items: [{ field: 'assignee', from: 'me', to: null }] } },
  ],
};

export const SENDERS = {
  asana: {
    proof: 'x-hook-signature',
    sign: (secret, body) => ({ 'x-hook-signature': openssl(secret, body) }),
    change: (id) => ({
      events: [{ action: 'changed', resource: { gid: id }, created_at: '2026-01-01T00:00:00.123Z' }],
    }),
    removals: [{ events: [{ action: 'deleted' }] }, { events: [{ action: 'changed', change: { field: 'assignee' } }] }],
  },
  bamboohr: {
    proof: 'x-bamboohr-signature',
    window: 300,
    sign: (secret, body, { at, timestamp = seconds(at) }) => ({
      'x-bamboohr-timestamp': timestamp,
      'x-bamboohr-signature': openssl(secret, body + timestamp),
    }),
    change: (id) => ({ type: 'employee.updated', timestamp: '2026-01-01T00:00:00Z', data: { employeeId: id } }),
    removals: [{ type: 'employee.deleted' }],
  },
  clickup: {
    proof: 'x-signature',
    refusal: 400,
    sign: (secret, body) => ({ 'x-signature': openssl(secret, body) }),
    change: (id) => ({ event: 'taskUpdated', webhook_id: 'w', history_items: [{ id, field: 'name' }] }),
    removals: [
      { event: 'taskDeleted', task_id: 'a' },
      // Restored, and deleted again.
      { event: 'taskDeleted', task_id: 'a' },
      { event: 'taskAssigneeUpdated', history_items: [{ id: 'h', field: 'assignee_rem' }] },
    ],
  },
  finch: {
    proof: 'finch-signature',
    window: 300,
    sign: async (secret, body, { id, at }) => ({
      'finch-event-id': id,
      'finch-timestamp': seconds(at),
      'finch-signature': (await standardWebhook(secret)).sign(id, new Date(at), body),
    }),
    change: () => ({ event_type: 'employment.updated' }),
    removals: [{ event_type: 'directory.deleted' }],
  },
  github: {
    proof: 'x-hub-signature-256',
    async sign(secret, body, { id }) {
      const { sign } = await load(npmPackage('@octokit/webhooks-methods@6.0.0'), 'dist-node/index.js');
      return { 'x-github-event': 'issues', 'x-github-delivery': id, 'x-hub-signature-256': await sign(secret, body) };
    },
    change: () => ({ action: 'edited' }),
    removals: [{ action: 'unassigned' }, { action: 'deleted' }, { action: 'transferred' }],
  },
  google: {
    proof: 'x-goog-channel-token',
    coversBody: false,
    sign: (secret, _body, { id }) => ({
      'x-goog-channel-token': secret,
      'x-goog-channel-id': 'channel',
      'x-goog-message-number': id,
      'x-goog-resource-state': 'exists',
    }),
    change: () => ({}),
    removals: [],
  },
  jira: {
    ...jiraBodies,
    proof: 'x-hub-signature',
    sign: (secret, body, { id }) => ({
      'x-atlassian-webhook-identifier': id,
      'x-hub-signature': `sha256=${openssl(secret, body)}`,
    }),
  },
  'jira app': {
    ...jiraBodies,
    proof: 'authorization',
    coversBody: false,
    window: 60,
    async sign(secret, _body, { id, at }) {
      const { SignJWT } = await load(npmPackage('jose@5.10.0'), 'dist/node/esm/index.js');
      const token = new SignJWT({ exp: +seconds(at), nbf: +seconds(at) }).setProtectedHeader({ alg: 'HS256' });
      return { 'x-atlassian-webhook-identifier': id, authorization: `Bearer ${await token.sign(Buffer.from(secret))}` };
    },
  },
  linear: {
    proof: 'linear-signature',
    window: 60,
    sign: (secret, body, { id }) => ({ 'linear-delivery': id, 'linear-signature': openssl(secret, body) }),
    change: (_id, at) => ({ action: 'update', type: 'Issue', webhookId: 'w', webhookTimestamp: at }),
    removals: [{ action: 'remove' }, { updatedFrom: { assigneeId: 'me' } }],
  },
  notion: {
    proof: 'x-notion-signature',
    async sign(verificationToken, body) {
      const { signWebhookPayload } = await load(npmPackage('@notionhq/client@5.26.0'), 'build/src/webhooks.js');
      return { 'x-notion-signature': await signWebhookPayload({ verificationToken, body }) };
    },
    change: (id, at) => ({ id, type: 'page.content_updated', attempt_number: at }),
    removals: [{ type: 'page.deleted' }, { type: 'page.moved' }],
  },
  shopify: {
    proof: 'x-shopify-hmac-sha256',
    async sign(secret, body, { id }) {
      const sdk = npmPackage('@shopify/shopify-api@13.1.0', 'dist/esm');
      const { createSHA256HMAC } = await load(sdk, 'dist/esm/runtime/crypto/utils.mjs');
      return {
        'x-shopify-webhook-id': id,
        'x-shopify-topic': body.includes('"gone"') ? 'products/delete' : 'products/update',
        'x-shopify-hmac-sha256': await createSHA256HMAC(secret, body),
      };
    },
    change: () => ({ id: 1 }),
    removals: [{ id: 'gone' }],
  },
  slack: {
    proof: 'x-slack-signature',
    window: 300,
    sign: (secret, body, { at }) => ({
      'x-slack-request-timestamp': seconds(at),
      'x-slack-signature': slackSignature(secret, seconds(at), body),
    }),
    change: (id) => ({ type: 'event_callback', event_id: id, event: { type: 'message' } }),
    removals: [
      { event: { subtype: 'message_deleted' } },
      { event: { subtype: 'message_changed', message: { edited: { ts: '1' } } } },
    ],
  },
};

/** A signed request. Its JSON has spacing and escapes that would not survive being parsed and written again. */
export async function delivery(sender, secret, id, { at = Date.now(), more, body, ...options } = {}) {
  const json = JSON.stringify({ ...sender.change(id, at), ...more }, null, '\t');
  body ??= ` { "title" :  "caf\\u00e9 \\/ é 1" ,\r\n"n": 1.0${json === '{}' ? '}' : `,${json.slice(1)}`}\n\n`;
  return { body, headers: await sender.sign(secret, body, { id, at, ...options }) };
}
