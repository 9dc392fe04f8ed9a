// The system's message dialogs, which WebDriver cannot see.
import { join } from 'node:path';
import { until } from '../support/index.mjs';

/** Waits for the dialog with this title, presses its first button or Escape, and waits until it is gone. */
export async function answer(desktop, title, { agree }) {
  const search = ['search', '--onlyvisible', '--name', `^${title.replace('?', '[?]')}$`];
  const find = () => desktop.run('xdotool', ...search).then((ids) => ids.trim(), () => '');
  const id = await until(`the dialog "${title}"`, find);
  await desktop.run('xdotool', 'windowfocus', '--sync', id);
  const folder = process.env.LANYARD_SCREENSHOTS;
  if (folder) await desktop.screenshot(join(folder, `native-${title.replace(/\W/g, '')}.png`));
  await desktop.run('xdotool', 'key', agree ? 'Return' : 'Escape');
  await until(`"${title}" to close`, async () => !(await find()));
}

/** What is on the clipboard, found by pasting it into the search field. */
export async function pasted(desktop, window) {
  await window.click('Search');
  const field = 'return document.activeElement.matches("input") && [document.activeElement.value]';
  await until('the search field', () => window.run(field));
  await desktop.run('xdotool', 'search', '--onlyvisible', '--name', '^Lanyard$', 'windowfocus', '--sync', 'key', '--window', '0', 'ctrl+v');
  return until('the paste', async () => (await window.run(field))[0]);
}
