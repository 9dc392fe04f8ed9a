// Sync, search and token reads over many items: `node bench/sync.mjs [ITEMS]`.
// The server is shaped like GitHub's API and runs in a thread of its own.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { once } from 'node:events';
import { Worker, isMainThread, parentPort, workerData } from 'node:worker_threads';
import { Home, until } from '../tests/support/index.mjs';
import { measure } from './run.mjs';

const PAGE = 100;
const SYLLABLES = 'ka re mi to su na lo vi de pa ro che an is ur el be co fu gi'.split(' ');
const START = Date.now() - 30 * 24 * 3600_000;

/** The word of a rank, from 8,000 made-up ones. */
const word = (rank) => [1, 20, 400].map((place) => SYLLABLES[Math.floor(rank / place) % 20]).join('');

/** Words with Zipf's distribution, the same for the same seed. */
function words(seed, count) {
  let state = Math.imul(seed + 1, 2654435761);
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  return Array.from({ length: count }, () => word(Math.floor(8000 ** random()) - 1)).join(' ');
}

const issue = (id, total) => ({
  id,
  number: id,
  state: 'open',
  title: words(id, 7),
  body: words(-id, 30),
  html_url: `https://code.example/acme/app/issues/${id}`,
  repository_url: 'https://code.example/repos/acme/app',
  user: { login: word(id % 50) },
  labels: [{ name: word(id % 9) }],
  created_at: new Date(START).toISOString(),
  updated_at: new Date(START + ((id * 7919) % total) * 1000).toISOString(),
});

function serve(total) {
  const server = createServer((request, reply) => {
    const url = new URL(request.url, `http://${request.headers.host}`);
    if (url.pathname !== '/issues') return reply.end(JSON.stringify({ id: 1, items: [] }));
    if (url.searchParams.has('since')) return reply.end('[]');
    const page = Number(url.searchParams.get('page') ?? 0);
    if ((page + 1) * PAGE < total) reply.setHeader('link', `<${url.origin}/issues?page=${page + 1}>; rel="next"`);
    reply.end(JSON.stringify(Array.from({ length: PAGE }, (_, at) => issue(page * PAGE + at + 1, total))));
  });
  server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));
}

async function timed(home, path) {
  const started = performance.now();
  const { status } = await home.call('GET', path);
  if (status !== 200) throw new Error(`${path} gave ${status}`);
  return performance.now() - started;
}

function spread(times) {
  const at = (share) => Number(times.toSorted((a, b) => a - b)[Math.floor((times.length - 1) * share)].toFixed(2));
  return { median: at(0.5), p95: at(0.95), worst: at(1) };
}

async function run(owner, total) {
  const worker = new Worker(new URL(import.meta.url), { workerData: total });
  owner.after(() => worker.terminate());
  const home = new Home(owner);
  home.writeProvider('code', `extends = "github"\n[api]\nbase_url = "http://127.0.0.1:${(await once(worker, 'message'))[0]}"`);
  const { pid } = await home.startDaemon();
  const mib = (name) => Math.round(readFileSync(`/proc/${pid}/status`, 'utf8').match(`${name}:\\s+(\\d+)`)[1] / 1024);
  await home.add('code', 'work', { access_token: 'token' });

  const during = [];
  const account = async () => (await home.call('GET', '/api/accounts/work')).body.account;
  await until('the first sync', async () => during.push(await timed(home, '/api/accounts/work/token')) && (await account()).lastSyncAt, { timeout: 900_000 });
  const { report } = (await home.json('history', 'work')).find(({ kind }) => kind === 'sync');
  if (report.changed !== total) throw new Error(`Synced ${report.changed} of ${total}`);
  const peakMiB = mib('VmHWM');

  const [quiet, searches] = [[], []];
  for (let count = 0; count < 40; count++) await until('a read', async () => quiet.push(await timed(home, '/api/accounts/work/token')) % 2);
  // Every state of the box while 20 two-word phrases are typed.
  for (let phrase = 0; phrase < 20; phrase++) {
    const text = words(total + phrase, 2);
    for (let end = 1; end <= text.length; end++) searches.push(await timed(home, `/api/items?limit=50&q=${encodeURIComponent(text.slice(0, end))}`));
  }
  return {
    itemsPerSecond: Math.round(total / (report.durationMs / 1000)),
    peakMiB,
    requestsWithNoChange: (await home.json('sync', 'work')).requests,
    searchMs: spread(searches),
    tokenMs: { quiet: spread(quiet), duringSync: spread(during) },
  };
}

if (isMainThread) {
  const total = Number(process.argv[2] ?? 100_000);
  await measure(`${total} items`, (owner) => run(owner, total));
} else {
  serve(workerData);
}
