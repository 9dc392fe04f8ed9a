import { Home, startDesktop } from '../support/index.mjs';

/** A private desktop, and a home on it whose key is in the desktop's keyring. */
export async function desktopHome(t, parts) {
  const desktop = await startDesktop(t, parts);
  const env = { ...desktop.env, LANYARD_ENCRYPTION_KEY: undefined, GTK_THEME: process.env.GTK_THEME };
  return { desktop, home: new Home(t, { env }) };
}
