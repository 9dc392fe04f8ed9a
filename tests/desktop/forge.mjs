import { startFake } from '../support/index.mjs';

/**
 * A provider that extends GitHub, with issues that the caller makes up. A token is its user's login.
 * `onPage` may hold a page back, or answer in its place.
 */
export async function startForge(t, home, { id = 'forge', name = 'Forge', pageSize = 100 } = {}) {
  const issues = [];
  const loginOf = ({ authorization }) => authorization.split(' ')[1];
  const forge = {
    onPage: () => undefined,
    /** The webhooks of team/app. */
    hooks: [],
    /** Each is older than the one before. Gives its link. */
    addIssue(title) {
      const number = issues.length + 1;
      const [link, time] = [`${api.url}/team/app/issues/${number}`, new Date(Date.now() - number * 60_000).toISOString()];
      const repository_url = `${api.url}/repos/team/app`;
      issues.push({ id: number, number, title, html_url: link, repository_url, state: 'open', created_at: time, updated_at: time });
      return link;
    },
  };
  const api = await startFake(t, {
    'GET /user': ({ headers }) => ({ json: { id: loginOf(headers), login: loginOf(headers) } }),
    'GET /search/issues': { json: { incomplete_results: false, items: [] } },
    'GET /repos/team/app/hooks': () => ({ json: forge.hooks }),
    'POST /repos/team/app/hooks': () => ({ status: 201, json: (forge.hooks = [{ id: 1 }])[0] }),
    'DELETE /repos/team/app/hooks/1': () => ((forge.hooks = []), { status: 204 }),
    'GET /issues': async ({ query, headers }) => {
      const page = Number(query.page ?? 1);
      const link = page * pageSize < issues.length && { link: `<${api.url}/issues?page=${page + 1}>; rel="next"` };
      const json = issues.slice((page - 1) * pageSize, page * pageSize);
      return (await forge.onPage(page, loginOf(headers))) ?? { headers: link, json };
    },
  });
  home.writeProvider(id, `extends = "github"\nname = "${name}"\n[api]\nbase_url = "${api.url}"\n`);
  return forge;
}
