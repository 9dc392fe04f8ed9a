// django-oauth-toolkit, with a manifest of only `issuer` and `client_id`.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { homeAt, signIn } from './common.mjs';
import { startDjango } from './django.mjs';
import { mainJob } from './main-job.mjs';

const DEAD = { status: 400, reply: { error: 'invalid_grant' } };
// The first is RFC 8414's own. A project that mounts the toolkit only under /o/ has just the second.
const METADATA_PATHS = ['/.well-known/oauth-authorization-server/o', '/o/.well-known/oauth-authorization-server'];

test('at Django, the window signs in, and the login outlives rotation, a kill and a revocation', (t) => mainJob(t, startDjango));

test('the command line at Django', async (t) => {
  const django = await startDjango(t);

  await t.test('the default scopes are cut to those that the server has', async (t) => {
    const home = homeAt(t, django);
    await signIn(home, django);
    assert.equal(new URL(home.openedUrls()[0]).searchParams.get('scope'), 'openid');
    assert.deepEqual((await home.account('acme')).scopes, ['openid']);
    await home.ok(['refresh', 'acme']);
    assert.ok(await django.accepts(await home.ok(['token', 'acme'])));
  });

  for (const path of METADATA_PATHS) {
    await t.test(`disconnect revokes at an endpoint that only ${path} names`, async (t) => {
      django.front.hidden = new Set(METADATA_PATHS.filter((other) => other !== path));
      t.after(() => django.front.hidden.clear());
      const discovered = await (await fetch(`${django.issuer}/.well-known/openid-configuration`)).json();
      assert.equal(discovered.revocation_endpoint, undefined);
      const home = homeAt(t, django);
      const tokens = await signIn(home, django);
      assert.equal((await home.json('disconnect', 'acme')).revocation, 'revoked');
      assert.equal(await django.accepts(tokens.access_token), false);
      assert.deepEqual(await django.spend(tokens.refresh_token), DEAD);
    });
  }

  await t.test('disconnect also revokes the tokens from before a reconnect', async (t) => {
    const home = homeAt(t, django);
    const first = await signIn(home, django);
    const second = await signIn(home, django, ['reconnect', 'acme']);
    // Elsewhere the two may share a grant, so a reconnect must revoke nothing.
    assert.ok(await django.accepts(first.access_token));
    assert.equal((await home.json('disconnect', 'acme')).revocation, 'revoked');
    assert.deepEqual(await django.spend(second.refresh_token), DEAD);
    assert.deepEqual(await django.spend(first.refresh_token), DEAD);
  });
});
