// Dependencies inside a crate point one way. This reads the sources, and needs no build.

import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';

import { LAYERS } from './layers.mjs';
import { circles, scatteredTypes, upwardImports } from './module-rules.mjs';
import { readCrate } from './rust-crate.mjs';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const CRATES = [...readdirSync(join(ROOT, 'crates')).map((name) => `crates/${name}`), 'src-tauri'];
const MOST_FILES_FOR_A_TYPE = 6;

const modulesOf = (crate) => readCrate(join(ROOT, crate));
const assertNone = (breaches) => assert.ok(breaches.length === 0, ['', ...breaches].join('\n'));

for (const crate of CRATES) {
  test(`${crate} has no module circle`, () => assertNone(circles(modulesOf(crate))));
}

for (const [crate, layers] of Object.entries(LAYERS)) {
  test(`${crate} has no upward import`, () => assertNone(upwardImports(modulesOf(crate), layers)));
}

test(`no type of crates/daemon has impl blocks in over ${MOST_FILES_FOR_A_TYPE} files`, () => {
  assertNone(scatteredTypes(modulesOf('crates/daemon'), MOST_FILES_FOR_A_TYPE));
});
