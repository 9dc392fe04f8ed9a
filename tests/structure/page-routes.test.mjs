// What the window's page may call is declared in the daemon alone. `make types` rewrites the copies.

import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';

import { repository } from '../support/index.mjs';
import { fetchOpenApi, operationsOf } from './openapi.mjs';
import { generate, pageOperations, wayToSecret } from './page-routes.mjs';

test("the page's calls and the shell's allow-list are current", async (t) => {
  const protocolTypes = readFileSync(join(repository, 'ui/src/lib/protocol.generated.ts'), 'utf8');
  for (const [file, text] of Object.entries(generate(await fetchOpenApi(t), protocolTypes))) {
    if (process.env.LANYARD_WRITE_TYPES) writeFileSync(join(repository, file), text);
    assert.ok(readFileSync(join(repository, file), 'utf8') === text, `${file} is stale. Run \`make types\`.`);
  }
});

test('no reply to the page can hold a secret', async (t) => {
  const document = await fetchOpenApi(t);
  const ways = (operations) =>
    operations.flatMap(({ operationId, reply }) => {
      const way = wayToSecret(reply, document.components.schemas);
      return way ? [[operationId, ...way].join(' > ')] : [];
    });
  assert.deepEqual(ways(pageOperations(document)), []);
  assert.deepEqual(pageOperations(document).filter((it) => it['x-lanyard-secret']), []);
  // The shell passes every event on to the page.
  assert.equal(wayToSecret(document.components.schemas.Event, document.components.schemas), undefined);
  assert.ok(ways(operationsOf(document)).includes('getToken > AccessToken > Secret'), 'the search finds nothing');
});
