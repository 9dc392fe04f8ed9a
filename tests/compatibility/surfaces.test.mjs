// What programs rely on only grows. `make snapshots` records what has been added.

import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';

import { fetchOpenApi } from '../structure/openapi.mjs';
import { readCrate } from '../structure/rust-crate.mjs';
import { repository } from '../support/index.mjs';
import { commands } from './commands.mjs';
import { httpApi } from './http-api.mjs';
import { rustApi } from './rust-api.mjs';
import { Snapshot } from './snapshot.mjs';
import { typescriptApi } from './typescript-api.mjs';

const SURFACES = {
  'http-api': async (t) => httpApi(await fetchOpenApi(t)),
  commands,
  'typescript-client': () => typescriptApi(join(repository, 'packages/client/src/index.ts')),
  'rust-protocol': () => rustApi(readCrate(join(repository, 'crates/protocol'))),
  'rust-client': () => rustApi(readCrate(join(repository, 'crates/client'))),
};

for (const [name, read] of Object.entries(SURFACES)) {
  test(`${name} keeps all that its snapshot records`, async (t) => {
    const file = new URL(`snapshots/${name}.txt`, import.meta.url);
    const recorded = readFileSync(file, 'utf8');
    const current = await read(t);
    const broken = Snapshot.parse(recorded).brokenBy(current);
    assert.ok(broken.length === 0, ['This would break programs:', ...broken].join('\n'));
    if (process.env.LANYARD_WRITE_SNAPSHOTS) writeFileSync(file, String(current));
    else assert.notEqual(recorded, '', 'The snapshot is empty. Run `make snapshots`.');
  });
}
