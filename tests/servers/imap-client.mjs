// Another mail program, with which a test changes a mailbox and checks it.
import { once } from 'node:events';
import { connect } from 'node:net';
import { saslPlain } from '../services/servers/common.mjs';
import { defer } from '../support/index.mjs';

let serial = 0;

/** A plain message. `headers` go on top of the usual ones, and one that is `undefined` is left out. */
export function message({ subject = 'Hello', from = 'Bob Stone <bob@example.test>', text = 'Some text.', headers = {} } = {}) {
  const all = { From: from, To: 'ann@example.test', Subject: subject, Date: new Date().toUTCString(), 'Message-ID': `<${++serial}@example.test>`, ...headers };
  const lines = Object.entries(all).filter(([, value]) => value !== undefined).map(([name, value]) => `${name}: ${value}`);
  return `${lines.join('\r\n')}\r\n\r\n${text.replace(/\r?\n/g, '\r\n')}\r\n`;
}

const imapDate = (date) => date.toUTCString().replace(/^\w+, (\d+) (\w+) (\d+) (\S+) GMT$/, '$1-$2-$3 $4 +0000');

/** Logs in on a plain loopback port. */
export async function imapClient(owner, port, user, password) {
  const socket = connect(port, '127.0.0.1').setEncoding('latin1').setNoDelay();
  defer(owner, () => socket.destroy());
  let heard = '';
  socket.on('data', (text) => (heard += text)).on('error', () => {});
  const hear = async (pattern) => {
    const giveUp = () => Promise.reject(new Error(`The IMAP server stopped answering after:\n${heard}`));
    while (!pattern.test(heard)) await once(socket, 'data', { signal: AbortSignal.timeout(30_000) }).catch(giveUp);
    return heard;
  };

  /** Runs a command, which must succeed, and gives all of its answer. `literal` is sent as its last argument. */
  async function run(command, literal) {
    heard = '';
    socket.write(literal ? Buffer.concat([Buffer.from(`t ${command} {${literal.length}+}\r\n`), literal, Buffer.from('\r\n')]) : `t ${command}\r\n`);
    if (!/^t OK/m.test(await hear(/^t (OK|NO|BAD).*\r\n/m))) throw new Error(`${command} failed:\n${heard}`);
    return heard;
  }

  await hear(/^\* OK.*\r\n/);
  await run(`AUTHENTICATE PLAIN ${saslPlain(user, password)}`);
  return {
    run,
    /** Stores a message, as text or bytes, and gives its UID. */
    async append(raw, { folder = 'INBOX', flags = '', received } = {}) {
      const answer = await run(`APPEND "${folder}" (${flags})${received ? ` "${imapDate(received)}"` : ''}`, Buffer.from(raw));
      return Number(answer.match(/APPENDUID \d+ (\d+)/)[1]);
    },
    /** Runs commands with a folder open, and gives the last answer. */
    async inFolder(folder, ...commands) {
      let answer = await run(`SELECT "${folder}"`);
      for (const command of commands) answer = await run(command);
      await run('UNSELECT');
      return answer;
    },
    close: () => socket.destroy(),
  };
}
