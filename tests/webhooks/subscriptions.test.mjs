// The requests by which Lanyard makes, renews and ends hooks at each provider.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { test } from 'node:test';
import { startFake, startGitHub, until } from '../support/index.mjs';
import { HOOK_APIS } from './providers/hook-apis.mjs';
import { post, startReceiver } from './providers/receiver.mjs';
import { SENDERS, delivery } from './providers/senders.mjs';

/** The hooks that a provider has. */
class World {
  hooks = [];
  violations = [];
  now = Date.now;
  #lastId = 100;

  newSecret = randomUUID;
  on = (target) => this.hooks.filter((hook) => hook.target === target);

  add(target, url, secret, more) {
    this.hooks.push({ id: String(++this.#lastId), target, url, secret, isLive: true, ...more });
    return this.hooks.at(-1).id;
  }

  remove(id) {
    const at = this.hooks.findIndex((hook) => hook.id === id);
    return at >= 0 && this.hooks.splice(at, 1).length === 1;
  }

  /** Routes for `startFake`, from ones whose path may hold `:id`. */
  serving(routes) {
    const answer = (line, request) => {
      assert.match(Object.values(request.headers).join('\n'), /^(Bearer )?access$/m);
      for (const [route, handler] of Object.entries(routes)) {
        const match = line.match(`^${route.replace(':id', '([^/]+)')}$`);
        if (!match) continue;
        const isAboutHooks = /hook/i.test(line + request.body) && !line.includes('monitor_fields');
        if (this.refusal && isAboutHooks) return this.refusal;
        return handler({
          ...request,
          id: decodeURIComponent(match[1]),
          json: request.body && JSON.parse(request.body),
        });
      }
      assert.fail('there is no such route');
    };
    const get = (_, line) => async (request) => {
      try {
        return await answer(line, request);
      } catch (error) {
        this.violations.push(`${line}: ${error.message}`);
        return { status: 400, json: {} };
      }
    };
    return new Proxy({}, { get });
  }
}

function changeFor(provider, { secret }, at) {
  if (provider === 'outlook') return { body: JSON.stringify({ value: [{ clientState: secret }] }) };
  return delivery(SENDERS[HOOK_APIS[provider].sender ?? provider], secret, randomUUID(), { at });
}

for (const [provider, api] of Object.entries(HOOK_APIS)) {
  test(`${provider}: hooks are made, kept, made again after a lapse, and removed`, async (t) => {
    const world = Object.assign(new World(), { refusal: api.forbidden });
    const fake = await startFake(t, world.serving(api.routes(world)));
    const { home, now, restartAfter, subscriptions } = await startReceiver(t, provider, fake.url, { isPublic: true });
    world.now = now;
    const add = ['webhook', 'add', provider, ...(api.isNamed ? ['--target', api.targets[0]] : [])];
    const ours = () => world.hooks.filter(({ secret }) => secret);
    const ids = () => ours().map(({ id }) => id);

    /** Waits until `isDone`, and for the work in hand. Each target must then have one hook, which delivers. */
    const assertKept = async (isDone) => {
      await until(
        () => `the hooks: ${JSON.stringify(world)}`,
        () => world.violations.length > 0 || isDone(),
      );
      assert.deepEqual(world.violations, []);
      await home.ok(add);
      const listed = await subscriptions();
      assert.deepEqual(
        listed.map(({ target, state }) => [target, state]).sort(),
        api.targets.map((target) => [target, 'active']),
      );
      assert.deepEqual(
        ours()
          .map(({ target }) => target)
          .sort(),
        api.targets,
      );
      for (const hook of ours()) {
        const { url, expiresAt } = listed.find(({ target }) => target === hook.target);
        assert.equal(hook.url, url);
        assert.ok(
          hook.ends ? Math.abs(Date.parse(expiresAt) - hook.ends) < 60_000 : !expiresAt,
          `it ends at ${expiresAt}`,
        );
        assert.equal((await post(url, await changeFor(provider, hook, now()))).status, 200);
        assert.deepEqual(
          home.filesContaining(hook.secret).filter((name) => !name.endsWith('.toml')),
          [],
        );
      }
    };

    if (api.forbidden) {
      const { code, stderr } = await home.run(add);
      assert.equal(code, 1);
      assert.match(stderr.replace(/\s+/g, ' '), api.advice);
      world.refusal = undefined;
    }
    world.add(api.targets[0], 'https://elsewhere.example.test/hook');
    await home.ok(add);
    await assertKept(() => true);

    const days = api.renewedAfterDays ?? 1;
    const [first, firstEnd, requestCount] = [ids(), Math.max(...ours().map(({ ends }) => ends)), fake.requests.length];
    await restartAfter(days);
    await assertKept(() =>
      firstEnd ? ours().every(({ ends }) => ends > firstEnd) : fake.requests.length > requestCount,
    );
    if (!api.isUnlisted) assert.deepEqual(ids(), first, 'a hook that works is kept');

    const remade = async (spoil) => {
      ours().forEach(spoil);
      const spoilt = ids();
      const before = world.hooks.map(({ id }) => id);
      await restartAfter(days);
      await assertKept(() => ids().filter((id) => !before.includes(id)).length === api.targets.length);
      assert.deepEqual(
        ids().filter((id) => spoilt.includes(id)),
        [],
      );
    };
    await remade(({ id }) => world.remove(id));
    // As if a crash had lost the reply that named it.
    if (!api.isUnlisted) await remade((hook) => (hook.id += '0'));
    if (api.canSuspend) await remade((hook) => (hook.isLive = false));

    await home.ok(['webhook', 'remove', provider]);
    assert.deepEqual(
      world.hooks.map(({ url }) => url),
      ['https://elsewhere.example.test/hook'],
    );
    assert.deepEqual(world.violations, []);
  });
}

test("github: the requests fit GitHub's OpenAPI file, and a target is only ever a repository", async (t) => {
  const github = await startGitHub(t, {
    paths: ['/repos/{owner}/{repo}/hooks', '/repos/{owner}/{repo}/hooks/{hook_id}'],
  });
  const { home, subscriptions } = await startReceiver(t, 'github', github.url, { isPublic: true });
  for (const target of ['acme', '../user', 'acme/app/issues', 'acme/app?a=b']) {
    assert.match((await home.run(['webhook', 'add', 'github', '--target', target])).stderr, /as\s+owner\/repo/);
  }
  assert.deepEqual(await subscriptions(), []);
  await home.ok(['webhook', 'add', 'github', '--target', 'acme/app']);
  await home.ok(['webhook', 'remove', 'github']);
  await until('the removal', () => /delete \/repos\/acme\/app\/hooks\/\d+[^]*Responding with/.test(github.log()));
  assert.deepEqual(github.violations(), []);
});

test('a secret that the provider quotes in a refusal reaches no message or file', async (t) => {
  const quote = ({ body }) => ({ status: 422, json: { message: `Bad secret ${JSON.parse(body).config.secret}` } });
  const fake = await startFake(t, { 'POST /repos/acme/app/hooks': quote });
  const { home } = await startReceiver(t, 'github', fake.url, { isPublic: true });
  const { stderr } = await home.run(['webhook', 'add', 'github', '--target', 'acme/app']);
  const { secret } = JSON.parse(fake.requests.at(-1).body).config;
  assert.match(stderr, /Bad\s+secret/);
  assert.deepEqual([stderr.includes(secret.slice(0, 16)), home.filesContaining(secret)], [false, []]);
});
