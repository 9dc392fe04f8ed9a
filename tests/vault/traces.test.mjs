// What must not stay behind: old ciphertexts on disk, and the daemon's memory in a core file.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Home, binary, until } from '../support/index.mjs';
import { PASSPHRASE, homeWithFake, sql } from './common.mjs';

/** Pieces from all along each stored ciphertext, since a long one is spread over several pages. */
function pieces(home, query) {
  const pieces = sql(home, query).flatMap((hex) => hex.slice(10).match(/.{32}/g) ?? []).filter((_, index) => index % 40 === 0);
  assert.notDeepEqual(pieces, []);
  return pieces.map((piece) => Buffer.from(piece, 'hex'));
}

const TOKENS = "SELECT hex(access_token_sealed) || char(10) || hex(refresh_token_sealed) FROM accounts WHERE name = 'work'";
const long = (word) => word.repeat(4000);
const replace = (home) => home.add('acme', 'work', { access_token: 'a', refresh_token: 'r' });

const ENDINGS = {
  'a refresh': [TOKENS, (home) => home.ok(['refresh', 'work'])],
  'new tokens': [TOKENS, replace],
  'new tokens and a crash': [TOKENS, (home) => replace(home).then(() => home.killDaemon()).then(() => home.ok(['list']))],
  'an import': [TOKENS, (home) => home.ok(['import', '-'], { stdin: '{"provider":"acme","account_id":"work","status":"disconnected"}' })],
  'a disconnect': [TOKENS, (home) => home.ok(['disconnect', 'work'])],
  'a purge': [TOKENS, (home) => home.ok(['disconnect', 'work', '--purge'])],
  'a rotation': [TOKENS, (home) => home.ok(['key', 'rotate'])],
  'a move of the master key': ['SELECT hex(wrapped) FROM data_keys', (home) => home.ok(['key', 'use', 'passphrase'], { stdin: PASSPHRASE })],
  'erasing the mail password': ['SELECT hex(value_sealed) FROM secrets', (home) => home.ok(['alerts', 'password', '--erase'])],
};

for (const [title, [query, end]] of Object.entries(ENDINGS)) {
  test(`after ${title}, no file holds the old ciphertext`, async (t) => {
    const { home } = await homeWithFake(t, { 'POST /token': { json: { access_token: 'a', refresh_token: 'r' } } });
    await home.add('acme', 'work', { access_token: long('abcd'), refresh_token: long('efgh') });
    await home.ok(['alerts', 'password'], { stdin: 'mail password' });
    const old = pieces(home, query);
    const holders = () => old.flatMap((piece) => home.filesContaining(piece));
    await until('the search to find what is there', () => holders().length > 0);
    await end(home);
    await until(() => `the old ciphertext to leave ${holders()}`, () => holders().length === 0);
  });
}

test('the daemon forbids itself a core dump, whatever limit it inherits', async (t) => {
  const home = new Home(t);
  const daemon = home.shell(`ulimit -S -c "$(ulimit -H -c)"; exec '${binary('lanyardd')}'`);
  await until('the daemon', async () => (await home.daemonPid()) === daemon.pid);
  assert.match(readFileSync(`/proc/${daemon.pid}/limits`, 'utf8'), /^Max core file size +0 +0 /m);
});
