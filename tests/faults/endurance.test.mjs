// Short forms of bench/soak.mjs and bench/crash.mjs.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SCENARIOS } from './crash.mjs';
import { soak } from './soak.mjs';

test('400 refreshes over 10 accounts, with readers, outages and key rotations, lose no login', async (t) => {
  const { lost, problems, rejections, ...seen } = await soak(t, { accounts: 10, refreshes: 400 });
  assert.deepEqual({ lost, problems, rejections }, { lost: [], problems: [], rejections: 0 });
  assert.ok(seen.refreshes >= 400 && seen.reads > 0 && seen.failedRequests > 0 && seen.keyRotations > 0, JSON.stringify(seen));
});

for (const grace of [true, false]) {
  test(`dropped replies cost ${grace ? 'no login where there is grace' : 'only their own logins where there is no grace, which say why'}`, async (t) => {
    const { lost, problems, rejections, ...seen } = await soak(t, { accounts: 10, refreshes: 100, drops: true, grace });
    assert.deepEqual({ lost, problems, rejections }, { lost: [], problems: [], rejections: 0 });
    assert.ok(seen.droppedReplies > 0, JSON.stringify(seen));
    assert.deepEqual([seen.livedByGrace, seen.lostToDroppedReply], grace ? [seen.droppedReplies, 0] : [0, seen.droppedReplies]);
  });
}

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  test(`after kill -9 in ${name}, the vault opens and holds all that was acknowledged`, async (t) => {
    t.diagnostic(JSON.stringify(await scenario(t, 4)));
  });
}
