import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { freePort, until } from '../../support/index.mjs';
import { dial, listening, postJson, saslPlain, serverPlace } from './common.mjs';

const OPERATOR = { operator: 'boss', operatorPassword: 'atheme-operator-secret' };
const NICKSERV = ['main', 'register', 'identify', 'drop', 'info', 'freeze', 'resetpass'];
const MODULES = [
  ...['protocol/inspircd', 'backend/opensex', 'crypto/pbkdf2v2', 'misc/httpd', 'transport/jsonrpc', 'saslserv/main', 'saslserv/plain'],
  ...NICKSERV.map((name) => `nickserv/${name}`),
];
export const NICKS_PER_EMAIL = 5;

/** Atheme, linked to an InspIRCd. */
export async function startAtheme(owner) {
  const { folder, start } = serverPlace(owner);
  const [clientPort, linkPort, port] = [await freePort(), await freePort(), await freePort()];
  // Without `sourceip`, the resolver opens a socket on every interface.
  writeFileSync(
    `${folder}/inspircd.conf`,
    `<server name="irc.test" description="test" network="test" id="001"> <pid file="${folder}/inspircd.pid">
    <dns server="127.0.0.1" sourceip="127.0.0.1"> <sasl target="services.test" requiressl="no">
    <bind address="127.0.0.1" port="${clientPort}" type="clients"> <bind address="127.0.0.1" port="${linkPort}" type="servers">
    <connect allow="127.0.0.1" resolvehostnames="no" localmax="99" globalmax="99"> <uline server="services.test">
    <module name="spanningtree"> <module name="services_account"> <module name="cap"> <module name="sasl">
    <link name="services.test" ipaddr="127.0.0.1" port="${linkPort}" allowmask="127.0.0.1" sendpass="link" recvpass="link">\n`,
  );
  writeFileSync(
    `${folder}/atheme.conf`,
    `${MODULES.map((name) => `loadmodule "modules/${name}";`).join('\n')}
    serverinfo { name = "services.test"; desc = "test"; numeric = "00A"; recontime = 1; netname = "test"; adminname = "a";
      adminemail = "a@example.test"; registeremail = "a@example.test"; auth = none; maxusers = ${NICKS_PER_EMAIL};
      maxlogins = 5; casemapping = rfc1459; };
    uplink "irc.test" { host = "127.0.0.1"; port = ${linkPort}; password = "link"; };
    nickserv { nick = "NickServ"; }; httpd { host = "127.0.0.1"; port = ${port}; www_root = "${folder}/www"; };
    operclass "lanyard" { privs { user:admin; user:auspex; }; }; operator "${OPERATOR.operator}" { operclass = "lanyard"; };\n`,
  );
  await listening(start('inspircd', '--nofork', '--nolog', '--config', `${folder}/inspircd.conf`), clientPort);
  const atheme = start('atheme-services', '-n', '-c', `${folder}/atheme.conf`, '-D', folder, '-l', `${folder}/log`, '-p', `${folder}/pid`);
  await until(() => `Atheme to link:\n${atheme.stdout}${atheme.stderr}`, () => /finished synching/.test(atheme.stdout + atheme.stderr));

  const rpc = (method, ...params) => postJson(`http://127.0.0.1:${port}/jsonrpc`, { id: '1', method, params });
  const nickServ = (login, ...words) => rpc('atheme.command', ...login, '127.0.0.1', 'NickServ', ...words);
  const anonymous = ['.', '.'];

  async function register(name, password, email = `${name}@elsewhere.test`) {
    assert.equal((await nickServ(anonymous, 'REGISTER', name, password, email)).error, null);
  }
  await register(OPERATOR.operator, OPERATOR.operatorPassword);
  const operator = [(await rpc('atheme.login', OPERATOR.operator, OPERATOR.operatorPassword)).result, OPERATOR.operator];

  return {
    port,
    register,
    settings: (port, origin = `http://127.0.0.1:${port}`) => ({ url: `${origin}/jsonrpc`, server: 'irc.test', ...OPERATOR }),
    secret: 'operatorPassword',
    creation: /"REGISTER"/,
    async admits(name, password) {
      const irc = await dial(clientPort);
      try {
        await irc.ask('CAP REQ :sasl\r\n', / ACK /);
        await irc.ask('AUTHENTICATE PLAIN\r\n', /AUTHENTICATE :?\+/);
        return (await irc.ask(`AUTHENTICATE ${saslPlain(name, password)}\r\n`, / (903|904) /))[1] === '903';
      } finally {
        irc.close();
      }
    },
    has: async (name) => (await nickServ(anonymous, 'INFO', name)).error?.code !== 4,
    remove: async (name) => assert.equal((await nickServ(operator, 'FDROP', name)).error, null),
  };
}
