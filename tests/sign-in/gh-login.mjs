// The real gh, signed in to a scripted GitHub by a config folder of the test's own.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gitHubManifest, startFake } from '../support/index.mjs';

/** Gives `home` the provider `hub`. `people` maps each token that GitHub takes to its owner. */
export async function startGhLogin(t, home) {
  const people = { gho_first: { id: 1, login: 'ann' } };
  const guarded = (json) => (request) => {
    const person = people[request.headers.authorization.replace('Bearer ', '')];
    return person ? { json: json ?? person } : { status: 401, json: { message: 'Bad credentials' } };
  };
  const fake = await startFake(t, { 'GET /user': guarded(), 'GET /issues': guarded([]), 'GET /search/issues': guarded({ items: [] }) });
  home.writeProvider('hub', gitHubManifest(fake.url));

  const folder = join(home.scratch, 'gh-config');
  mkdirSync(folder);
  home.env.GH_CONFIG_DIR = folder;
  const logIn = (token, host = new URL(fake.url).host) => writeFileSync(join(folder, 'hosts.yml'), `"${host}":\n  oauth_token: ${token}\n  user: ann\n`);
  // Newer versions ask GitHub about a config that names no version.
  writeFileSync(join(folder, 'config.yml'), 'version: "1"\n');
  logIn('gho_first');
  return { fake, people, logIn };
}
