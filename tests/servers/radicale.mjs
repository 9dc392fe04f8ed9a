import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Process, freePort, temporaryFolder, until } from '../support/index.mjs';
import { USER, installed } from './common.mjs';
import { davClient } from './dav.mjs';

/**
 * Radicale with one user, who has the empty calendar `work`, called Work. It gives `url`, `user`, `password`,
 * `setPassword`, `refusals` and the calls of `davClient`, such as `put('work/a.ics', text)`.
 */
export async function startRadicale(owner, { user = USER.username, password = USER.password } = {}) {
  const [folder, port] = [temporaryFolder(owner), await freePort()];
  const [users, url] = [join(folder, 'users'), `http://127.0.0.1:${port}/`];
  const radicale = {
    url,
    user,
    setPassword(changed) {
      radicale.password = changed;
      writeFileSync(users, `${user}:${changed}\n`);
    },
    /** How many wrong passwords it has been sent. */
    refusals: () => server.stderr.match(/Failed login attempt/g)?.length ?? 0,
  };
  radicale.setPassword(password);
  const options = {
    config: '',
    'server-hosts': `127.0.0.1:${port}`,
    'storage-filesystem-folder': join(folder, 'calendars'),
    'auth-type': 'htpasswd',
    'auth-htpasswd-filename': users,
    'auth-htpasswd-encryption': 'plain',
    'auth-delay': '0',
  };
  const args = ['-s', '-m', 'radicale', ...Object.entries(options).flatMap(([name, value]) => [`--${name}`, value])];
  const env = { PATH: process.env.PATH, HOME: folder, PYTHONPATH: installed('calendars', '`make test` installs it.') };
  const server = new Process(owner, 'python3', args, { env });
  await until(() => `Radicale to answer:\n${server.stderr}`, () => fetch(url, { method: 'OPTIONS' }));
  Object.assign(radicale, davClient(`${url}${encodeURIComponent(user)}/`, radicale));
  await radicale.addCalendar('work', 'Work');
  return radicale;
}
