import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { defer } from '../../support/index.mjs';

/**
 * Stands between Lanyard and a server's port, to make the faults that a real server does not make on demand.
 * With `tls` (a key and a certificate) it is the server's HTTPS proxy. These can be set at any time:
 *
 * - `isDown`: connections are reset.
 * - `intercept(request)`: for the text sent since the last reply. It may give `'lose'`, or JSON to answer with.
 * - `withhold(request)`: whether the server's reply is to be lost. It may be async.
 *
 * `sent` is all that clients have sent, and `losses` counts what was lost.
 */
export async function startRelay(owner, port, tls) {
  const relay = { sent: '', losses: 0, isDown: false };
  const sockets = new Set();

  function serve(client) {
    if (relay.isDown) return client.resetAndDestroy();
    const upstream = connect(port, '127.0.0.1');
    let [request, isAnswered, isCut] = ['', false, false];
    let replies = Promise.resolve();
    const inTurn = (step) => (replies = replies.then(() => isCut || step()));
    const cut = () => {
      isCut = true;
      relay.losses++;
    };
    for (const socket of [client, upstream]) sockets.add(socket.setNoDelay().on('error', () => {}));

    client.on('close', () => upstream.destroy());
    client.on('data', (chunk) => {
      if (relay.isDown) return client.resetAndDestroy();
      relay.sent += chunk;
      [request, isAnswered] = [(isAnswered ? '' : request) + chunk, false];
      const answer = relay.intercept?.(request);
      if (!answer) return upstream.write(chunk);
      if (answer === 'lose') return cut();
      client.end(`HTTP/1.1 200 OK\r\ncontent-type: application/json\r\nconnection: close\r\n\r\n${JSON.stringify(answer)}`);
    });
    upstream.on('close', () => inTurn(() => client.end()));
    upstream.on('data', (chunk) => {
      isAnswered = true;
      inTurn(async () => ((await relay.withhold?.(request)) ? cut() : client.write(chunk)));
    });
  }

  const server = tls ? createTlsServer(tls, serve) : createServer(serve);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  relay.port = server.address().port;
  relay.hangUp = () => sockets.forEach((socket) => socket.destroy());
  defer(owner, () => {
    server.close();
    relay.hangUp();
  });
  return relay;
}
