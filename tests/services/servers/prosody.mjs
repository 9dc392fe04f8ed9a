import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { freePort } from '../../support/index.mjs';
import { dial, listening, postJson, saslPlain, serverPlace } from './common.mjs';

const DOMAIN = 'chat.test';
const ADMIN = { admin: `boss@${DOMAIN}`, password: 'prosody-admin-secret' };

export async function startProsody(owner) {
  const { folder, run, start } = serverPlace(owner);
  const [clientPort, port] = [await freePort(), await freePort()];
  const config = `${folder}/prosody.cfg.lua`;
  mkdirSync(`${folder}/data`);
  writeFileSync(
    config,
    `data_path = "${folder}/data"; certificates = "${folder}"; pidfile = "${folder}/pid"; log = { info = "*console" }
    interfaces = { "127.0.0.1" }; http_interfaces = { "127.0.0.1" }
    c2s_ports = { ${clientPort} }; http_ports = { ${port} }; https_ports = { }
    c2s_require_encryption = false; allow_unencrypted_plain_auth = true; modules_disabled = { "s2s" }
    modules_enabled = { "saslauth", "disco", "admin_adhoc", "rest", "http_oauth2" }
    allowed_oauth2_grant_types = { "password" }
    admins = { "${ADMIN.admin}" }; http_default_host = "${DOMAIN}"
    VirtualHost "${DOMAIN}"`,
  );
  await run('prosodyctl', '--config', config, 'register', 'boss', DOMAIN, ADMIN.password);
  const server = start('prosody', '-F', '--config', config);
  await Promise.all([listening(server, port), listening(server, clientPort)]);

  const url = `http://127.0.0.1:${port}`;
  const grant = { grant_type: 'password', username: ADMIN.admin, password: ADMIN.password, scope: 'prosody:operator' };
  const issued = await fetch(`${url}/oauth2/token`, { method: 'POST', body: new URLSearchParams(grant) });
  const token = (await issued.json()).access_token;

  async function command(name, data) {
    const command = { node: `http://jabber.org/protocol/admin#${name}`, action: 'execute', data };
    const stanza = { kind: 'iq', type: 'set', to: DOMAIN, command };
    return (await postJson(`${url}/rest`, stanza, { authorization: `Bearer ${token}` })).command;
  }

  /** Gives `success`, `account-disabled` or `not-authorized`. */
  async function logIn(name, password) {
    const stream = await dial(clientPort);
    const opening = `<stream:stream xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams' to='${DOMAIN}' version='1.0'>`;
    const auth = `<auth xmlns='urn:ietf:params:xml:ns:xmpp-sasl' mechanism='PLAIN'>${saslPlain(name, password)}</auth>`;
    try {
      await stream.ask(opening, /<\/stream:features>/);
      return (await stream.ask(auth, /<(success|account-disabled|not-authorized)/))[1];
    } finally {
      stream.close();
    }
  }

  return {
    port,
    token,
    logIn,
    settings: (port, origin = `http://127.0.0.1:${port}`) => ({ url: origin, domain: DOMAIN, ...ADMIN }),
    secret: 'password',
    creation: /#add-user/,
    admits: async (name, password) => (await logIn(name, password)) === 'success',
    has: async (name) => 'form' in (await command('user-stats', { accountjid: `${name}@${DOMAIN}` })),
    async register(name, password) {
      const { note } = await command('add-user', { accountjid: `${name}@${DOMAIN}`, password, 'password-verify': password });
      assert.equal(note.type, 'info', note.text);
    },
    async remove(name) {
      assert.match((await command('delete-user', { accountjids: [`${name}@${DOMAIN}`] })).note.text, /successfully/);
    },
  };
}
