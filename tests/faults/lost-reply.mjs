import assert from 'node:assert/strict';
import { must } from './provider.mjs';

const LOST_REPLY = /reply .*was lost/;

/** No client can save a login whose rotated token never reached it, but it can say that this is what happened. */
export async function assertBlamesLostReply(home, name) {
  const { account } = await must(home, 'GET', `/api/accounts/${name}`);
  assert.equal(account.status, 'revoked', `${name}: ${account.lastError}`);
  assert.match(account.lastError, LOST_REPLY);
  const { activity } = await must(home, 'GET', `/api/accounts/${name}/history`);
  // An earlier login of this account may have ended in the same way.
  const ofThisLogin = activity.filter(({ at }) => Date.parse(at) >= Date.parse(account.grantedAt));
  assert.ok(ofThisLogin.some(({ error }) => LOST_REPLY.test(error)), `The history of ${name}: ${JSON.stringify(ofThisLogin)}`);
}
