import { Process, freePort, temporaryFolder, until } from '../support/index.mjs';
import { USER, installed } from './common.mjs';
import { davClient } from './dav.mjs';

/** Like `startRadicale`, but it takes any password. It also has a calendar, an inbox and an address book of its own. */
export async function startXandikos(owner) {
  const [folder, port] = [temporaryFolder(owner), await freePort()];
  const login = { url: `http://127.0.0.1:${port}/`, user: USER.username, password: USER.password };
  const args = ['-s', '-m', 'xandikos', 'serve', '-d', `${folder}/data`, '--defaults', '-l', '127.0.0.1', '-p', `${port}`];
  const env = { PATH: process.env.PATH, HOME: folder, PYTHONPATH: installed('calendars', '`make test` installs it.') };
  const server = new Process(owner, 'python3', args, { env });
  await until(() => `Xandikos to answer:\n${server.stderr}`, () => fetch(login.url, { method: 'OPTIONS' }));
  const xandikos = { ...login, ...davClient(`${login.url}user/calendars/`, login) };
  await xandikos.addCalendar('work', 'Work');
  return xandikos;
}
