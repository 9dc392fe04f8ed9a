#!/usr/bin/env node
// Makes docs/screenshot.png: the real app on a private desktop, with made-up accounts on loopback servers.
// It needs what `make test` needs.
import { join } from 'node:path';
import { startForge } from '../tests/desktop/forge.mjs';
import { desktopHome, withOwner } from '../tests/desktop/setup.mjs';
import { openWindow } from '../tests/desktop/window.mjs';
import { repository, startOidc } from '../tests/support/index.mjs';

const picture = join(repository, 'docs/screenshot.png');

await withOwner(async (owner) => {
  const { home } = await desktopHome(owner);
  const github = await startForge(owner, home, { id: 'github', name: 'GitHub' });
  for (let number = 1; number <= 128; number += 1) github.addIssue(`Issue ${number}`);
  await home.ok(['connect', 'github', '--token-stdin'], { stdin: 'octocat' });
  await home.ok(['sync', 'github']);

  const oidc = await startOidc(owner);
  home.writeProvider('intranet', oidc.manifest({ name: 'Intranet' }));
  const connecting = home.ok(['connect', 'intranet']);
  await oidc.approve(await home.nextOpenedUrl());
  await connecting;
  await oidc.revokeAll();
  await home.run(['refresh', 'intranet']);

  await home.call('POST', '/api/sandbox/connect', {});
  await home.ok(['sync', 'sandbox']);

  const window = await openWindow(owner, home, { env: { GDK_SCALE: '2' }, size: { width: 940, height: 600 } });
  await window.shows(/Access revoked[^]*128 items[^]*12 items/);
  await window.screenshot(picture);
});
console.log(picture);
