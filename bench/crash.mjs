// node bench/crash.mjs: 200 kill -9, and the window that no client can close. Exits with 1 on any loss.
import { SCENARIOS, measureWindow } from '../tests/faults/crash.mjs';
import { measure } from './support/run.mjs';

const KILLS_EACH = 50;

await measure('from rotation to commit', (owner) => measureWindow(owner, 1000));
for (const [name, scenario] of Object.entries(SCENARIOS)) await measure(name, (owner) => scenario(owner, KILLS_EACH));
