// GitHub's API as Prism mocks it from GitHub's own OpenAPI file: it checks requests and answers with the examples.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { temporaryFolder } from './cleanup.mjs';
import { freePort } from './http.mjs';
import { Process } from './process.mjs';
import { until } from './until.mjs';

const { resolve } = createRequire(import.meta.url);
const GITHUB_PATHS = ['/user', '/issues', '/search/issues', '/applications/{client_id}/token'];

/** The description cut to `paths` and what they refer to, since Prism takes 20 seconds over the whole. */
function cutDescription(paths) {
  const whole = JSON.parse(readFileSync(resolve('@octokit/openapi/generated/api.github.com.json'), 'utf8'));
  const cut = { openapi: whole.openapi, info: whole.info, paths: {}, components: {} };
  const keepReferences = (node) => {
    if (typeof node !== 'object' || node === null) return;
    // The example of this header leads to the real api.github.com.
    delete node.headers?.Link;
    const [, , section, name] = node.$ref?.split('/') ?? [];
    if (name && !cut.components[section]?.[name]) {
      (cut.components[section] ??= {})[name] = whole.components[section][name];
      keepReferences(whole.components[section][name]);
    }
    Object.values(node).forEach(keepReferences);
  };
  for (const path of paths) keepReferences((cut.paths[path] = whole.paths[path]));
  return cut;
}

/** A provider that extends `github`, with every address on the server at `url`. */
export function gitHubManifest(url, { name = 'GitHub Enterprise' } = {}) {
  return `extends = "github"
name = "${name}"
[oauth]
authorize_url = "${url}/login/oauth/authorize"
token_url = "${url}/login/oauth/access_token"
device_url = "${url}/login/device/code"
[api]
base_url = "${url}"
`;
}

export async function startGitHub(owner, { paths = GITHUB_PATHS } = {}) {
  const file = join(temporaryFolder(owner), 'github.json');
  writeFileSync(file, JSON.stringify(cutDescription(paths)));
  const port = await freePort();
  const args = [resolve('@stoplight/prism-cli/dist/index.js'), 'mock', '--host=127.0.0.1', `--port=${port}`, file];
  const prism = new Process(owner, process.execPath, args, { env: {} });
  const log = () => prism.stdout + prism.stderr;
  await until(() => `Prism to start:\n${log()}`, () => log().includes('Prism is listening'), { timeout: 120_000 });

  const url = `http://127.0.0.1:${port}`;
  return {
    url,
    log,
    /** Prism's complaints about requests that GitHub's description does not allow. */
    violations: () => log().split('\n').filter((line) => /Violation: request|did not pass|terminated with error/.test(line)),
    manifest: (options) => gitHubManifest(url, options),
  };
}
