// The module checker, on crates small enough to see through.

import assert from 'node:assert/strict';
import { test } from 'node:test';

import { circles, scatteredTypes, upwardImports } from './module-rules.mjs';
import { parseCrate } from './rust-crate.mjs';

const crate = (files) => parseCrate((file) => files[file]);

// `a` uses `b`, so there is a circle exactly when `b` uses `a`.
const withB = (source) =>
  crate({
    'lib.rs': 'mod a; mod b; pub use a::A as Renamed; pub use a::*;',
    'a.rs': 'use crate::b::B; pub struct A; pub fn make() {} macro_rules! shout { () => {} }',
    'b.rs': `pub struct B; ${source}`,
  });

for (const [source, item = 'A'] of [
  ['use crate::a::A;'],
  ['use super::a::A;'],
  ['use crate::{a::{self, A as Other}, b};'],
  ['use crate::Renamed;'],
  ['use crate::A;'],
  ['use crate::*; fn f(_: A) {}'],
  ['use crate::a; fn f() { a::make() }', 'make'],
  ["fn f<'x>(_: &'x str) { let _ = ('\"', crate::a::A::new(), '\"'); }"],
  ['pub use crate::a::A; fn f(_: A) {}'],
  ['mod inner { use super::super::a::A; }'],
  ['#[cfg(test)] mod tests; use crate::a::A;'],
  ['struct S { #[cfg(test)] x: u8, y: crate::a::A }'],
  ['fn f() { shout!() }', 'shout!'],
]) {
  test(`a dependency: ${source}`, () => {
    assert.deepEqual(circles(withB(source)), [`a.rs uses B of b.rs; b.rs uses ${item} of a.rs`]);
  });
}

for (const source of [
  'pub use crate::a::A;',
  'pub(crate) use crate::a::A;',
  '// crate::a::A',
  '/* /* nested */ crate::a::A */',
  'const S: &str = "\\" crate::a::A";',
  'const S: &str = r#"" crate::a::A "#;',
  '#[cfg(test)] mod tests { use crate::a::A; }',
  '#[cfg(all(test, unix))] fn f<X, Y>() { crate::a::make() }',
  'use other::a::A;',
]) {
  test(`no dependency: ${source}`, () => assert.deepEqual(circles(withB(source)), []));
}

test('a parent and its child can form a circle', () => {
  const modules = crate({
    'main.rs': 'mod run; struct Options; fn main() { self::run::run() }',
    'run.rs': 'pub fn run(_: super::Options) {}',
  });
  assert.deepEqual(circles(modules), ['main.rs uses run of run.rs; run.rs uses Options of main.rs']);
});

test('a folder counts with all that is in it', () => {
  const modules = crate({
    'lib.rs': 'mod a; mod b;',
    'a/mod.rs': 'mod high; mod low; pub use low::Low;',
    'a/high.rs': 'use crate::b::B;',
    'a/low.rs': 'pub struct Low;',
    'b.rs': 'use crate::a::Low; pub struct B;',
  });
  assert.deepEqual(circles(modules), ['a/high.rs uses B of b.rs; b.rs uses Low of a/low.rs']);
});

const chain = crate({
  'lib.rs': 'mod a; mod b;',
  'a.rs': 'pub struct A; impl A {}',
  'b.rs': 'use crate::a::A; impl<T: Into<u8>> From<T> for A {} fn f() -> impl Sized {}',
});

test('an import may go down or sideways, but not up', () => {
  assert.deepEqual(upwardImports(chain, ['a', 'b crate']), []);
  assert.deepEqual(upwardImports(chain, ['a b crate']), []);
  assert.deepEqual(upwardImports(chain, ['b', 'a crate']), ['b.rs uses A of a.rs']);
});

test('a table of layers must match the crate', () => {
  assert.deepEqual(upwardImports(chain, ['a c crate']), ['c is no module', 'b is in no layer']);
});

test('impl blocks are counted by file', () => {
  assert.deepEqual(scatteredTypes(chain, 2), []);
  assert.deepEqual(scatteredTypes(chain, 1), ['A of a.rs has impl blocks in a.rs, b.rs']);
});
