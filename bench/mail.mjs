// A first sync of mail from Dovecot, beside mbsync copying the same: `node bench/mail.mjs [MESSAGES]`.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectArguments } from '../tests/mail/account.mjs';
import { startDovecot } from '../tests/servers/dovecot.mjs';
import { message } from '../tests/servers/imap-client.mjs';
import { Home, until } from '../tests/support/index.mjs';
import { memoryMiB } from './support/process.mjs';
import { words } from './support/provider.mjs';
import { measure, round, timed } from './support/run.mjs';

const total = Number(process.argv[2] ?? 20_000);
/** Copying more than this only fills the disk. */
const MOST_COPIED = 50_000;
const SETTLE_MS = 15_000;
const ATTACHMENT = `${'QUJD'.repeat(19)}\n`.repeat(400);

/** 300 words. Of ten messages, three have an HTML version too, one only that, and one an attachment of 30 kB. */
function sample(number) {
  const lines = Array.from({ length: 30 }, (_, line) => words(number * 30 + line, 10));
  const [plain, html] = [`Content-Type: text/plain\n\n${lines.join('\n')}`, `Content-Type: text/html\n\n<p>${lines.join('</p>\n<p>')}`];
  const file = `Content-Type: application/pdf; name=report.pdf\nContent-Transfer-Encoding: base64\n\n${ATTACHMENT}`;
  const of = (type, ...parts) => [`multipart/${type}; boundary=b`, `${parts.map((part) => `--b\n${part}\n`).join('')}--b--`];
  const kinds = [...Array(3).fill(of('alternative', plain, html)), of('mixed', html), of('mixed', plain, file)];
  const [type, text] = kinds[number % 10] ?? ['text/plain', lines.join('\n')];
  return message({ subject: `${words(number, 5)} n${number}`, text, headers: { 'MIME-Version': '1.0', 'Content-Type': type } });
}

await measure(`${total} messages`, async (owner) => {
  const [dovecot, home] = [await startDovecot(owner), new Home(owner)];
  for (let number = 0; number < total; number++) dovecot.deliver(sample(number));
  // Dovecot's first look at new files would be charged to whoever came first.
  await dovecot.doveadm('mailbox', 'status', '-u', dovecot.user, 'messages', 'INBOX');
  await (await dovecot.client()).inFolder('INBOX');
  execFileSync('sync');

  home.write('config.toml', '[network]\ntimeout_seconds = 300');
  const { pid } = await home.startDaemon();
  await home.ok(['mirror', 'encrypt', '--yes']);
  const lanyardMs = await timed(async () => {
    await home.ok(connectArguments(`127.0.0.1:${dovecot.port}`, dovecot.user), { stdin: dovecot.password });
    const hasSynced = async () => (await home.call('GET', '/api/accounts/mail')).body.account.lastSyncAt;
    await until('the first sync', hasSynced, { timeout: 1_800_000, every: 100 });
  });
  const [{ itemCount }, found] = [await home.account('mail'), await home.json('search', `n${total - 1}`)];
  if (itemCount !== total || found.length !== 1) throw new Error(`Synced ${itemCount} of ${total}, and found ${found.length}`);
  const peakMiB = memoryMiB(pid, 'VmHWM');
  await sleep(SETTLE_MS);
  const [heapMiB, { requests }] = [memoryMiB(pid, 'RssAnon'), await home.json('sync', 'mail')];
  const newMailMs = await timed(async () => {
    dovecot.deliver(sample(total));
    await until('the new mail', async () => (await home.call('GET', `/api/items?q=n${total}`)).body.items.length > 0);
  });
  const { sizeBytes } = await home.json('mirror');
  await home.stopDaemon();

  const figures = { lanyardSeconds: round(lanyardMs / 1000), peakMiB, heapMiB, fileMiB: Math.round(sizeBytes / 2 ** 20), commandsWithNoChange: requests, newMailSeconds: round(newMailMs / 1000) };
  if (total > MOST_COPIED) return figures;
  mkdirSync(join(home.scratch, 'Mail'));
  writeFileSync(join(home.scratch, '.mbsyncrc'), `IMAPStore far\nHost 127.0.0.1\nPort ${dovecot.port}\nSSLType None\nAuthMechs LOGIN
User ${dovecot.user}\nPass "${dovecot.password}"\n\nMaildirStore near\nInbox ~/Mail/INBOX\n\nChannel mail\nFar :far:\nNear :near:\nCreate Near\nSyncState *\n`);
  const mbsyncMs = await timed(() => home.shell('mbsync mail', { stdin: '' }).done);
  const copied = readdirSync(join(home.scratch, 'Mail/INBOX/new')).length;
  if (copied !== total + 1) throw new Error(`mbsync copied ${copied}`);
  return { ...figures, mbsyncSeconds: round(mbsyncMs / 1000) };
});
