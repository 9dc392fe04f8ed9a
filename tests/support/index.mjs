export { Browser } from './browser.mjs';
export { defer, temporaryFolder } from './cleanup.mjs';
export { startDesktop } from './desktop.mjs';
export { Home, binary, randomKey, repository } from './home.mjs';
export { freePort, startFake } from './http.mjs';
export { PUBLIC_CLIENT, SECRET_CLIENT, startOidc } from './oidc.mjs';
export { gitHubManifest, startGitHub } from './prism.mjs';
export { Process, isAlive } from './process.mjs';
export { until } from './until.mjs';
