// Each reader, on small interfaces: which changes pass, and which are reported.

import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';

import { parseCrate } from '../structure/rust-crate.mjs';
import { temporaryFolder } from '../support/index.mjs';
import { readHelp } from './commands.mjs';
import { httpApi } from './http-api.mjs';
import { rustApi } from './rust-api.mjs';
import { Snapshot } from './snapshot.mjs';
import { typescriptApi } from './typescript-api.mjs';

/** Each change is the text to replace, its replacement, and then every break that it should cause. */
function testChanges(name, read, source, changes) {
  for (const [from, to, ...expected] of changes) {
    test(`${name}: \`${from.trim()}\` becomes \`${to.trim()}\``, (t) => {
      assert.ok(source.includes(from));
      const recorded = Snapshot.parse(String(read(source, t)));
      assert.deepEqual(recorded.brokenBy(read(source.replace(from, to), t)), expected);
    });
  }
}

const json = (schema) => ({ content: { 'application/json': { schema } } });
const named = (name) => ({ $ref: `#/components/schemas/${name}` });
const DOCUMENT = JSON.stringify({
  paths: {
    '/pets/{id}': {
      put: {
        operationId: 'putPet',
        parameters: [{ name: 'dry', in: 'query', required: false, schema: { type: 'boolean' } }],
        requestBody: json(named('Input')),
        responses: { 200: json(named('Pet')) },
      },
    },
  },
  components: {
    responses: { Refusal: json({ type: 'object' }) },
    schemas: {
      Input: { type: 'object', required: ['name'], properties: { name: { type: 'string' }, note: true } },
      Pet: { type: 'object', required: ['age'], properties: { age: { type: 'integer' }, kind: named('Kind') } },
      Kind: { enum: ['cat', 'dog'] },
    },
  },
});

testChanges('HTTP', (text) => httpApi(JSON.parse(text)), DOCUMENT, [
  ['{id}', '{name}'],
  ['"dog"', '"dog","owl"'],
  ['["name"]', '[]'],
  ['"note":true', '"note":true,"colour":true'],
  [',"dog"', '', 'reply Kind lost "dog"'],
  ['"dry"', '"wet"', 'PUT /pets/{} ?dry is gone'],
  ['"required":false', '"required":true', 'PUT /pets/{} gained !?dry'],
  ['["name"]', '["name","note"]', 'request Input gained !note'],
  [',"note":true', '', 'request Input.note is gone'],
  ['["age"]', '[]', 'PUT /pets/{} reply.age lost always'],
  ['"integer"', '"string"', 'PUT /pets/{} reply.age lost integer'],
  ['"integer"', '["integer","null"]', 'PUT /pets/{} reply.age gained !null'],
]);

const HELP = `Feed a pet

Usage: pets feed [OPTIONS] <--now|--at <TIME>> [PET]

Arguments:
  [PET]  Which one

Options:
  -f, --food <FOOD>  What to give [possible values: fish, hay]
      --json         Print JSON
`;

function help(text) {
  const snapshot = new Snapshot();
  snapshot.add('feed', ...readHelp(text).facts);
  return snapshot;
}

testChanges('help', help, HELP, [
  ['Which one', 'Its name'],
  ['--now|', '--now|--soon|'],
  ['hay', 'hay, oats'],
  [', hay', '', 'feed lost --food=hay'],
  ['-f, ', '    ', 'feed lost -f <>'],
  ['--json ', '--json <STYLE>', 'feed lost --json'],
  ['  [PET]', '  <PET>', 'feed gained !$1'],
  ['[OPTIONS]', '[OPTIONS] --food <FOOD>', 'feed gained !--food'],
]);

const PACKAGE = `export type Kind = 'cat' | 'dog';
export interface Pet { age: number }
export interface Filter { kind?: Kind }
export class Shop { #stock = 0; find(filter: Filter): Pet {} }`;

function typescript(text, t) {
  const entry = join(temporaryFolder(t), 'index.ts');
  writeFileSync(entry, text);
  return typescriptApi(entry);
}

testChanges('TypeScript', typescript, PACKAGE, [
  ["'dog'", "'dog' | 'owl'"],
  ['age: number', 'age: number; name: string'],
  ['filter: Filter', 'wanted: Filter, limit?: number'],
  ['#stock', '#count'],
  [" | 'dog'", '', "Kind lost 'dog'", "input Kind lost 'dog'"],
  ['age: number', 'age: number | null', 'Pet.age gained !null'],
  ['kind?: Kind', 'kind?: Kind; town: string', 'input Filter gained !town'],
  ['filter: Filter', 'filter: Filter, limit: number', 'Shop.find gained !$2'],
]);

const CRATE = `mod pets {
    #[derive(Clone, Debug)] pub struct Pet { pub age: u8 }
    pub enum Kind { Cat, Dog }
    impl Pet { pub fn feed(&self, kind: crate::Kind) -> bool { true } fn digest() {} }
    impl Default for Pet {}
}
pub use pets::*;`;

testChanges('Rust', (text) => rustApi(parseCrate(() => text)), CRATE, [
  ['pets::*', 'pets::{Kind, Pet}'],
  ['kind: crate::Kind', 'food: Kind'],
  ['fn digest', 'fn rest'],
  ['Dog', 'Dog, Owl'],
  ['pets::*', 'pets::Pet', 'Kind is gone'],
  [', Dog', '', 'Kind lost Dog'],
  ['Clone, ', '', 'Pet lost Clone'],
  ['impl Default for Pet {}', '', 'Pet lost Default'],
  ['age: u8', 'age: u16', 'Pet.age lost u8'],
  ['age: u8', 'age: u8, mood: u8', 'Pet gained !private fields'],
  ['pub fn', 'pub(crate) fn', 'Pet::feed is gone'],
  ['-> bool', '-> u8', 'Pet::feed lost fn(&self,Kind)->bool'],
]);
