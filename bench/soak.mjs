// node bench/soak.mjs: refreshes against oidc-provider under outages and key rotations. Exits with 1 on any loss.
import { soak } from '../tests/faults/soak.mjs';
import { measure } from './support/run.mjs';

const { lost, problems, rejections } = await measure('soak', (owner) => soak(owner, { accounts: 50, refreshes: 10_000 }));
process.exitCode = lost.length + problems.length + rejections > 0 ? 1 : 0;
