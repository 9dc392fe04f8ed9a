// The real window, driven through WebKit's own WebDriver.
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { binary, defer, freePort, isAlive, repository, until } from '../support/index.mjs';

const SMALLEST = { width: 720, height: 480 };
/** Sections that the sidebar keeps a level down. */
const ADVANCED = ['Activity', 'Access', 'Webhooks'];

/** WebDriver's codes for keys. A modifier is held for the rest of one `press`. */
export const KEYS = { control: '\uE009', enter: '\uE007', escape: '\uE00C', down: '\uE015', pageDown: '\uE00F' };

/** Launches the app on a home whose environment is a private desktop's. */
export async function openWindow(t, home, { env, size = SMALLEST } = {}) {
  const port = await freePort();
  const options = { program: 'WebKitWebDriver', env: { TAURI_WEBVIEW_AUTOMATION: 'true', ...env } };
  const driver = home.spawn(['--host=127.0.0.1', `--port=${port}`], options);
  const base = `http://127.0.0.1:${port}`;
  await until(() => `WebKitWebDriver:\n${driver.stderr}`, () => send('GET', `${base}/status`));

  const children = () => readFileSync(`/proc/${driver.pid}/task/${driver.pid}/children`, 'utf8').match(/\d+/g) ?? [];
  defer(t, async () => {
    for (const pid of driver.running ? children().map(Number) : []) {
      process.kill(pid, 'SIGKILL');
      await until('the app to end', () => !isAlive(pid));
    }
  });
  const alwaysMatch = { 'webkitgtk:browserOptions': { binary: binary('lanyard-desktop'), args: [] } };
  const { sessionId } = await send('POST', `${base}/session`, { capabilities: { alwaysMatch } });
  const window = new Window(`${base}/session/${sessionId}`, Number(children()[0]));
  const pixels = [size.width, size.height].map((length) => String(length * Number(env?.GDK_SCALE ?? 1)));
  const resize = ['search', '--onlyvisible', '--name', '^Lanyard$', 'windowsize', ...pixels];
  await until('the window to take its size', async () => {
    await home.spawn(resize, { program: 'xdotool' }).done;
    return (await window.run('return innerHeight')) === size.height;
  });
  return window;
}

async function send(method, url, body) {
  const reply = await fetch(url, { method, body: body && JSON.stringify(body), signal: AbortSignal.timeout(60_000) });
  const { value } = await reply.json();
  if (!reply.ok) throw new Error(`WebDriver: ${value.error}: ${value.message}`);
  return value;
}

// These two run in the page, and find things as a person does: by the words on them.
const FIND_CONTROL = `const [words, card] = arguments;
  const named = [...document.querySelectorAll('article')].find((a) => a.querySelector('h2')?.textContent === card);
  const scope = card ? named : (document.querySelector('dialog') ?? document);
  const says = (element) => (element.ariaLabel ?? element.innerText).split('\\n').some((line) => line.trim() === words);
  return [...scope.querySelectorAll('button, summary, label')].find((e) => e.offsetHeight && says(e)) ?? null;`;
const FIND_FIELD = `const named = (input) => (input.labels[0]?.textContent ?? input.ariaLabel) === arguments[0];
  return [...document.querySelectorAll('input, select, textarea')].find(named) ?? null;`;

class Window {
  #session;

  constructor(session, pid) {
    this.#session = session;
    this.pid = pid;
  }

  /** Runs a function body in the page. A promise that it returns is awaited. */
  run(script, ...args) {
    return send('POST', `${this.#session}/execute/sync`, { script, args });
  }

  text() {
    return this.run('return document.body.innerText.replaceAll("\\u00a0", " ")');
  }

  /** Waits until the window shows a string or matches a pattern, and gives the match. */
  shows(wanted) {
    return this.#until(`the window to show ${wanted}`, (text) =>
      typeof wanted === 'string' ? text.includes(wanted) : text.match(wanted),
    );
  }

  /** Waits until a form shows why it failed. */
  complains() {
    return this.#until('a complaint', () => this.run('return document.querySelector("form [role=alert]")'));
  }

  /** With `card`, only that account's card is searched. */
  async click(words, { card } = {}) {
    if (ADVANCED.includes(words) && !(await this.run('return document.querySelector("nav details[open]")'))) await this.click('Advanced');
    return this.#until(`"${words}" to be clicked`, async () => {
      const control = await this.run(FIND_CONTROL, words, card ?? null);
      // The driver does not scroll to a control of which only an edge is in sight.
      await this.run('arguments[0].scrollIntoView({ block: "nearest" })', control);
      await this.#act(control, 'click');
      return true;
    });
  }

  /** Clicks twice in quick succession, at the place of this control. */
  async doubleClick(words) {
    const origin = await this.#until(`"${words}"`, () => this.run(FIND_CONTROL, words, null));
    const click = [{ type: 'pointerDown', button: 0 }, { type: 'pointerUp', button: 0 }];
    const actions = [{ type: 'pointerMove', origin, x: 0, y: 0 }, ...click, { type: 'pause', duration: 150 }, ...click];
    await send('POST', `${this.#session}/actions`, { actions: [{ type: 'pointer', id: 'mouse', actions }] });
  }

  async type(label, text) {
    const field = await this.#until(`the field "${label}"`, () => this.run(FIND_FIELD, label));
    await this.#act(field, 'clear');
    await this.#act(field, 'value', { text });
  }

  async choose(label, words) {
    const select = await this.#until(`the select "${label}"`, () => this.run(FIND_FIELD, label));
    const option = 'return [...arguments[0].options].find(({ text }) => text === arguments[1])';
    await this.#act(await this.#until(`the option "${words}"`, () => this.run(option, select, words)), 'click');
  }

  /** Sends keys to whatever has the focus. */
  async press(text) {
    await this.#act(await this.run('return document.activeElement'), 'value', { text });
  }

  async screenshot(path) {
    // The picture is of the last frame painted, which lags behind the page.
    await sleep(500);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, await send('GET', `${this.#session}/screenshot`), 'base64');
  }

  /**
   * Fails on any finding of axe-core on the current screen, and when it is too wide for the window.
   * With `LANYARD_SCREENSHOTS` set to a folder, it also saves the screen there.
   */
  async inspect(name) {
    const folder = process.env.LANYARD_SCREENSHOTS;
    if (folder) await this.screenshot(join(folder, `${name}.png`));
    const tooWide = 'return [...document.querySelectorAll("html, main, dialog, th")].some((e) => e.scrollWidth > e.clientWidth)';
    assert.equal(await this.run(tooWide), false, `${name} scrolls sideways, or a heading overruns its column`);
    if (!(await this.run('return "axe" in window'))) {
      await this.run(readFileSync(join(repository, 'ui/node_modules/axe-core/axe.min.js'), 'utf8'));
    }
    const findings = await this.run(`return axe.run({ preload: false, resultTypes: ['violations'] }).then(({ violations }) =>
      violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => id + ': ' + html)))`);
    assert.deepEqual(findings, [], `axe-core on ${name}`);
  }

  #act(element, action, body = {}) {
    return send('POST', `${this.#session}/element/${Object.values(element)[0]}/${action}`, body);
  }

  #until(what, check) {
    let text;
    return until(() => `${what}. It shows:\n${text}`, async () => check((text = await this.text())), { every: 100 });
  }
}
