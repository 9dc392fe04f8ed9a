// `lanyard token` beside oidc-agent's `oidc-token`, quiet and under work, and the token route under load.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Home, Process, until } from '../tests/support/index.mjs';
import { output } from '../tests/support/process.mjs';
import { hyperfine, tokenCommand } from './support/hyperfine.mjs';
import { cpuMs } from './support/process.mjs';
import { SLOW, startProvider, withItems } from './support/provider.mjs';
import { measure, round } from './support/run.mjs';

const REQUESTS = 100_000;
const ROUNDS = 9;

/** Gives the variables that `oidc-token bench` needs. It is handed a refresh token, since its callback would listen beyond loopback. */
async function startOidcAgent(owner, home, { url, roots }) {
  const own = { OIDC_CONFIG_DIR: join(home.scratch, 'oidc'), OIDC_SOCK: join(home.scratch, 'oidc.sock'), OIDC_ENCRYPTION_PW: 'bench' };
  const env = { ...home.env, ...own };
  mkdirSync(own.OIDC_CONFIG_DIR);
  const quiet = ['--no-webserver', '--no-scheme'];
  const agent = new Process(owner, 'oidc-agent', ['-d', '-a', own.OIDC_SOCK, ...quiet, '--no-autoreauthenticate', '--no-autoload'], { env });
  await until(() => `oidc-agent to listen:\n${agent.stderr}`, () => existsSync(own.OIDC_SOCK));
  const client = [`--iss=${url}/`, '--client-id=bench', '--client-secret=s', '--scope=openid offline_access', '--rt=refresh', `--cp=${roots}`];
  const unattended = ['--redirect-uri=http://localhost:4242', '--no-url-call', '--prompt=none', '--pw-env', '--confirm-default'];
  await output(owner, 'oidc-gen', ['bench', '-m', ...client, ...quiet, ...unattended], { env });
  return own;
}

/** Over 32 connections that are kept open. */
async function load(owner, home, pid, path) {
  const before = cpuMs(pid);
  const report = await output(owner, 'h2load', ['--h1', '-c32', `-n${REQUESTS}`, `--base-uri=unix:${home.socket}`, `http://localhost${path}`]);
  if (!report.includes(`${REQUESTS} 2xx`)) throw new Error(report);
  return { perSecond: Math.round(report.match(/([\d.]+) req\/s/)[1]), cpuMicroseconds: round(((cpuMs(pid) - before) * 1000) / REQUESTS, 1) };
}

/** The round with the median of a figure, and that figure's range. Things that are compared run one after another, and a machine's speed drifts. */
async function medianOf(figure, measureOnce) {
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await measureOnce());
  rounds.sort((a, b) => a[figure] - b[figure]);
  return { ...rounds[(ROUNDS - 1) / 2], range: [rounds[0][figure], rounds.at(-1)[figure]] };
}

await measure('tokens', async (owner) => {
  const provider = await startProvider(owner);
  const home = new Home(owner, { env: provider.env });
  home.writeProvider('plain', provider.tokensOnly);
  home.writeProvider('code', provider.syncing);
  const { pid } = await home.startDaemon();
  await home.add('plain', 'bench', { access_token: 'access', refresh_token: SLOW, expires_in: 3600 });

  const [command, env] = [tokenCommand('bench'), await startOidcAgent(owner, home, provider)];
  const quiet = await medianOf('timesPeer', async () => {
    const [nothing, peer, lanyard] = await hyperfine(owner, home, ['/bin/true', 'oidc-token bench', command], { env, runs: 500 });
    return { nothing, peer, lanyard, timesPeer: round(lanyard.mean / peer.mean), timesNothing: round(lanyard.mean / nothing.mean) };
  });
  const route = await medianOf('ratio', async () => {
    const [health, token] = [await load(owner, home, pid, '/api/health'), await load(owner, home, pid, '/api/accounts/bench/token')];
    return { health, token, ratio: round(token.perSecond / health.perSecond) };
  });

  const during = async (work, runs) => {
    const [times] = await hyperfine(owner, home, [command], { runs });
    if (!(await work())) throw new Error('The work ended before the measurement did');
    return { ...times, timesQuiet: round(times.mean / quiet.lanyard.mean) };
  };
  const refresh = home.spawn(['refresh', 'bench']);
  const duringRefresh = await during(() => refresh.running, 600);
  await refresh.done;
  await home.add('code', 'large', { access_token: withItems(1_000_000) });
  await until('the sync to be under way', async () => (await home.account('large')).itemCount > 10_000);
  const duringSync = await during(async () => (await home.account('large')).syncing);

  return { quiet, duringRefresh, duringSync, route };
});
