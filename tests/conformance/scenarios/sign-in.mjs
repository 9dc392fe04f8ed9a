import assert from 'node:assert/strict';
import { assertLike } from '../harness/account.mjs';

export async function identity(t, rig) {
  const { provider } = (await rig.home.call('GET', `/api/providers/${rig.id}`)).body;
  assert.deepEqual(provider.methods.map(({ method }) => method).sort(), rig.fixture.methods.toSorted());

  for (const method of rig.fixture.methods) {
    await t.test(method, async (t) => {
      const account = await rig.connect(t, (world) => world.seed(1), { method });
      const { world } = account;
      const canSync = world.expectedItems().length > 0;
      assertLike(await account.show(), { status: 'active', method, canSync, ...rig.fixture.identity(world) });
      await account.assertMirrored();

      // An account is keyed on what does not change.
      Object.assign(world.person, { login: 'ann-roth', name: 'Ann Roth', email: 'roth@example.test' });
      assertLike(await rig.signIn(), { name: account.name, ...rig.fixture.identity(world) });
    });
  }

  if (!rig.fixture.methods.includes('token')) return;
  await t.test('a refused token makes no account', async (t) => {
    const refuseAll = (world) => (world.intercept = (request) => rig.fixture.unauthorized(request, world));
    await assert.rejects(rig.connect(t, refuseAll, { method: 'token' }), /accept|refused/);
    assert.deepEqual((await rig.home.call('GET', '/api/accounts')).body.accounts, []);
  });
}

export async function refresh(t, rig) {
  const account = await rig.connect(t, (world) => world.seed(2));
  const { world } = account;
  // The second round needs the refresh token that the first one left.
  for (const round of [1, 2]) {
    world.grant.valid.clear();
    world.feeds.forEach((feed) => world.add(feed));
    await account.sync();
    assert.equal(world.grant.refreshes, round);
    await account.assertMirrored();
    await account.assertStatus('active');
  }
}

async function assertLoginEnds(account) {
  const before = await account.items();
  assert.notDeepEqual(before, []);
  account.world.grant.revoke();
  account.world.forget();
  assert.equal((await account.failedSync({ full: true })).code, 'sign_in_needed');
  await account.assertStatus('revoked');
  assert.deepEqual(await account.items(), before);
  assert.ok(
    account.world.requests.length <= 3,
    `${account.world.requests.length} requests were made with a dead token`,
  );
}

export async function deadGrant(t, rig) {
  await assertLoginEnds(await rig.connect(t, (world) => world.seed(2)));
}

export async function deadPersonalToken(t, rig) {
  await assertLoginEnds(await rig.connect(t, (world) => world.seed(2), { method: 'token' }));
}

export async function revocation(t, rig) {
  const account = await rig.connect(t, (world) => world.seed(1));
  assertLike((await account.call('POST', '/disconnect', {})).body, { revocation: 'revoked' });
  assert.ok(account.world.grant.revoked);
  await account.assertMirrored();
}
