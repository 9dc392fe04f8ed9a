// Stands between Lanyard and a real IMAP server, to watch them and to add the habits of other servers.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { defer } from '../support/index.mjs';

/** The length of the first whole response in `text`, with its literals, or 0. */
function responseLength(text) {
  for (let at = 0; ; ) {
    const end = text.indexOf('\r\n', at);
    if (end < 0) return 0;
    const literal = text.slice(at, end).match(/\{(\d+)\}$/);
    if (!literal) return end + 2;
    at = end + 2 + Number(literal[1]);
  }
}

/**
 * Set these on the relay at any time:
 *
 *   command(text, line)    gives the command to send in its place, or answers it through `line.answer` or `line.bye`
 *   response(text, line)   gives the response to pass on in its place; '' drops it
 *   capabilities(list)     gives the list to announce
 *
 * `commands` has all that Lanyard sent, `lines` the open connections, and `mostLines` how many there have been at once.
 */
export async function startRelay(owner, port, habits = {}) {
  const relay = { commands: [], lines: new Set(), mostLines: 0, ...habits };
  relay.count = (pattern) => relay.commands.filter((command) => pattern.test(command)).length;
  const server = createServer((client) => {
    const upstream = connect(port, '127.0.0.1');
    let [tag, asked, heard] = ['*', '', ''];
    const tell = (text) => !line.isDead && client.write(text, 'latin1');
    const line = {
      /** Set it to have the connection die with no sign. */
      isDead: false,
      answer: (words) => (tell(`${tag} ${words}\r\n`), null),
      bye: (words) => (client.end(`* BYE ${words}\r\n`), (line.isDead = true), null),
    };
    relay.mostLines = Math.max(relay.mostLines, relay.lines.add(line).size);
    for (const [socket, other] of [[client, upstream], [upstream, client]]) {
      socket.setEncoding('latin1').setNoDelay().on('error', () => {}).on('close', () => other.end());
      defer(owner, () => socket.destroy());
    }
    client.on('end', () => relay.lines.delete(line)).on('close', () => relay.lines.delete(line));
    client.on('data', (text) => {
      const whole = (asked + text).split('\r\n');
      asked = whole.pop();
      for (const sent of line.isDead ? [] : whole) {
        const [, own, command] = sent.match(/^(L\d+) (.*)/) ?? [];
        if (own) [tag, line.command] = [own, command];
        if (own) relay.commands.push(command);
        const changed = own ? relay.command?.(command, line) : undefined;
        if (changed !== null) upstream.write(`${changed ? `${tag} ${changed}` : sent}\r\n`, 'latin1');
      }
    });
    upstream.on('data', (text) => {
      heard += text;
      for (let length; (length = responseLength(heard)); heard = heard.slice(length)) {
        const announce = (_, start, list) => start + (relay.capabilities?.(list.split(' ')).join(' ') ?? list);
        const response = heard.slice(0, length).replace(/^(\S+ (?:OK \[)?CAPABILITY )([^\]\r]*)/, announce);
        tell(relay.response?.(response, line) ?? response);
      }
    });
  });
  defer(owner, () => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(relay, { port: server.address().port });
}

export const without = (...names) => (list) => list.filter((name) => !names.includes(name));
