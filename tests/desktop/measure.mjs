// Prints the figures of docs/desktop.md. It asserts nothing, and is no part of `make test`.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { binary, repository, until } from '../support/index.mjs';
import { startForge } from './forge.mjs';
import { childrenOf, readProc, webviews } from './processes.mjs';
import { desktopHome, withOwner } from './setup.mjs';
import { openWindow } from './window.mjs';

const ITEMS = 100_000;
const IDLE_SECONDS = 30;
const WORDS = 'release cache login export search invoice layout import timeout upgrade review'.split(' ');

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const spread = (times) => `median ${times.sort((a, b) => a - b)[times.length >> 1].toFixed()} ms, worst ${times.at(-1).toFixed()} ms`;

// These two run in the page. Each query has other results than the last, and is timed until they are in the page.
const TYPE = `const field = document.querySelector('[role=combobox]');
  const start = performance.now();
  field.value = arguments[0];
  field.dispatchEvent(new Event('input', { bubbles: true }));
  return new Promise((done) => {
    const observer = new MutationObserver(() => { observer.disconnect(); done(performance.now() - start); });
    observer.observe(document.querySelector('[role=listbox]'), { subtree: true, characterData: true, childList: true });
  });`;
const SCROLL = `const list = document.querySelector('[role=listbox]');
  const frame = () => new Promise(requestAnimationFrame);
  return (async () => {
    const times = [];
    for (let last = await frame(); times.length < 200; ) {
      list.scrollTop += 200;
      const now = await frame();
      times.push(now - last);
      last = now;
    }
    return times;
  })();`;

async function idle(what, pid) {
  const family = () => [pid, ...childrenOf(pid).filter((child) => readProc(`${child}/comm`).startsWith('WebKit'))];
  const ticks = (each) => sum(readProc(`${each}/stat`).split(') ')[1].split(' ').slice(11, 13).map(Number));
  await sleep(10_000);
  const before = sum(family().map(ticks));
  await sleep(IDLE_SECONDS * 1000);
  const used = (sum(family().map(ticks)) - before) * 10;
  const memory = sum(family().map((each) => Number(readProc(`${each}/smaps_rollup`).match(/^Pss:\s+(\d+)/m)[1]))) >> 10;
  console.log(`${what}: ${used} ms of CPU in ${IDLE_SECONDS} s, ${memory} MiB PSS, ${webviews(pid).length} webviews`);
}

async function measureIdle(owner) {
  const { desktop, home } = await desktopHome(owner);
  (await startForge(owner, home)).addIssue('An issue');
  for (const name of ['one', 'two', 'three']) await home.add('forge', name, { access_token: name });
  const app = home.spawn([], { program: binary('lanyard-desktop') });
  const id = await until('the window', () => desktop.run('xdotool', 'search', '--onlyvisible', '--name', '^Lanyard$'));
  await idle('Window open', app.pid);
  await desktop.run('xdotool', 'windowfocus', '--sync', id.trim(), 'key', 'ctrl+w');
  await idle('Window closed', app.pid);
}

async function measureSearch(owner) {
  const { home } = await desktopHome(owner);
  const forge = await startForge(owner, home, { pageSize: 2000 });
  for (let number = 0; number < ITEMS; number += 1) forge.addIssue(`${WORDS[number % 11]} ${WORDS[number % 7]} ${number}`);
  await home.add('forge', 'forge', { access_token: 'a-token' });
  await until('the first sync', async () => (await home.account('forge')).lastSyncAt, { timeout: 600_000, every: 1000 });
  const window = await openWindow(owner, home, { size: { width: 980, height: 700 } });
  await window.click('Search');
  await window.shows('100,000 items');
  const times = [];
  for (const typed of ['c', 'l', 'e', 's', 'i', 'r', 't', 'up', 'cache 9', 'log exp', 'inv', '4242', 'lay', 'rev', '']) {
    times.push(await window.run(TYPE, typed));
  }
  console.log(`From a key to its results: ${spread(times)}`);
  console.log(`A frame while scrolling: ${spread(await window.run(SCROLL))}`);
}

const dist = join(repository, 'ui/dist');
const files = readdirSync(dist, { recursive: true }).filter((name) => name.includes('.'));
console.log(`Bundle: ${Math.round(sum(files.map((name) => gzipSync(readFileSync(join(dist, name))).length)) / 1000)} KB gzipped`);
await withOwner(measureIdle);
await withOwner(measureSearch);
