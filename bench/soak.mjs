// node bench/soak.mjs: refreshes against oidc-provider under outages, key rotations and dropped replies.
// Exits with 1 on any loss but that of a login whose reply was dropped where there is no grace.
import { soak } from '../tests/faults/soak.mjs';
import { measure } from './support/run.mjs';

const RUNS = {
  'soak with no grace': { refreshes: 10_000 },
  'soak with dropped replies and grace': { refreshes: 2000, drops: true, grace: true },
  'soak with dropped replies and no grace': { refreshes: 2000, drops: true },
};

const totals = [];
for (const [name, options] of Object.entries(RUNS)) {
  const figures = await measure(name, (owner) => soak(owner, { accounts: 50, ...options }));
  const { lost, problems, rejections, refreshes, droppedReplies, livedByGrace, lostToDroppedReply } = figures;
  if (lost.length + problems.length + rejections > 0) process.exitCode = 1;
  totals.push([name, { refreshes, droppedReplies, livedByGrace, lostToDroppedReply, lostOtherwise: lost.length }]);
}
console.table(Object.fromEntries(totals));
