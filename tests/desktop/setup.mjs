import { Home, startDesktop } from '../support/index.mjs';

/** A private desktop, and a home on it whose key is in the desktop's keyring. */
export async function desktopHome(t, parts) {
  const desktop = await startDesktop(t, parts);
  const env = { ...desktop.env, LANYARD_ENCRYPTION_KEY: undefined, GTK_THEME: process.env.GTK_THEME };
  return { desktop, home: new Home(t, { env }) };
}

/** For a script: stands in for a test's context, and ends what `work` started. */
export async function withOwner(work) {
  const cleanUps = [];
  try {
    await work({ after: (cleanUp) => cleanUps.push(cleanUp) });
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}
