// The tray menu, read and clicked over D-Bus as a panel does.
import { until } from '../support/index.mjs';

const MENU = ['/org/ayatana/NotificationItem/tray_icon_tray_app_lanyard/Menu', 'com.canonical.dbusmenu'];

export async function findTray(desktop, pid) {
  const busctl = (...args) => desktop.run('busctl', '--user', '--json=short', '--', ...args);
  const read = async (name) => {
    const [, [, , children]] = JSON.parse(await busctl('call', name, ...MENU, 'GetLayout', 'iias', '0', '-1', '0')).data;
    return children.map(({ data: [id, properties] }) => ({ id, label: properties.label?.data }));
  };
  // The app has several connections, and one of them serves the menu.
  const name = await until('the tray menu', async () => {
    const own = JSON.parse(await busctl('list')).filter((connection) => connection.pid === pid);
    return Promise.any(own.map((connection) => read(connection.name).then(() => connection.name)));
  });

  const labels = async () => (await read(name)).flatMap(({ label }) => label ?? []);
  const withItem = (label, act) => {
    let items;
    const check = async () => act((items = await read(name)).find((item) => item.label === label));
    return until(() => `"${label}" in the tray menu: ${JSON.stringify(items)}`, check, { every: 100 });
  };
  const press = ({ id }) => busctl('call', name, ...MENU, 'Event', 'isvu', String(id), 'clicked', 'i', '0', '0');
  return {
    labels,
    shows: (label) => withItem(label, (item) => item),
    click: (label) => withItem(label, (item) => press(item).then(() => true)),
  };
}
