// Nextcloud's login flow and app passwords, as its manual describes them, in front of a real Radicale.
import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { startRadicale } from '../servers/radicale.mjs';
import { openServer } from '../support/http.mjs';

/** `folder` is the installation's path. The user id is `ann`, and she also logs in by her email address. */
export async function startNextcloud(t, { folder = '' } = {}) {
  const radicale = await startRadicale(t, { user: 'ann' });
  const { server, url: origin } = await openServer(t);
  const flows = [];
  const cloud = {
    radicale,
    url: origin + folder,
    /** Each app password that works, and the login name that it goes with. */
    passwords: new Map(),
    requests: [],
    /** What to change in the flow's first and last reply. */
    start: {},
    grant: {},
    /** Statuses for the next polls. */
    troubles: [],
    /** Presses Grant access on a login page. */
    approve: (link, loginName = 'ann@example.test') => Object.assign(flows[link.split('/').pop()], { loginName }),
  };

  function loginFlow(path, body) {
    if (path === '/index.php/login/v2') {
      const poll = { token: `marker-poll-${flows.length}`, endpoint: `${cloud.url}/login/v2/poll` };
      return [200, { poll, login: `${cloud.url}/login/v2/flow/${flows.push({ token: poll.token }) - 1}`, ...cloud.start }];
    }
    const flow = flows.find(({ token }) => token === new URLSearchParams(body).get('token'));
    if (cloud.troubles.length > 0) return [cloud.troubles.shift(), []];
    if (!flow?.loginName) return [404, []];
    const appPassword = flow.token.replace('poll', 'app-password');
    cloud.passwords.set(appPassword, flow.loginName);
    flow.token = undefined;
    return [200, { server: cloud.url, loginName: flow.loginName, appPassword, ...cloud.grant }];
  }

  server.on('request', async (incoming, outgoing) => {
    const { method, headers } = incoming;
    const [path, body] = [incoming.url.startsWith(`${folder}/`) ? incoming.url.slice(folder.length) : '', await text(incoming)];
    const answer = (status, json) => outgoing.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(json));
    cloud.requests.push(`${method} ${path}`);
    if (method === 'POST' && ['/index.php/login/v2', '/login/v2/poll'].includes(path)) return answer(...loginFlow(path, body));
    const isRevocation = method === 'DELETE' && path === '/ocs/v2.php/core/apppassword';
    if (!isRevocation && !path.startsWith('/remote.php/dav/')) return answer(404, {});

    const [login, password] = atob(headers.authorization?.slice('Basic '.length) ?? '').split(':');
    if (!login || cloud.passwords.get(password) !== login) return answer(401, {});
    if (isRevocation) return answer(headers['ocs-apirequest'] === 'true' && cloud.passwords.delete(password) ? 200 : 412, {});
    const passed = { ...headers, authorization: `Basic ${btoa(`ann:${radicale.password}`)}`, 'x-script-name': `${folder}/remote.php/dav` };
    const sent = request(new URL(path.slice('/remote.php/dav/'.length), radicale.url), { method, headers: passed, agent: false });
    const [reply] = await once(sent.end(body), 'response').catch(() => []);
    return reply ? reply.pipe(outgoing.writeHead(reply.statusCode, reply.rawHeaders)) : answer(502, {});
  });
  return cloud;
}
