import { execFileSync } from 'node:child_process';
import { closeSync, mkdirSync, openSync, rmSync, writeSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { deferAlways } from './cleanup.mjs';

const asRoot = (...command) => execFileSync('env', process.getuid() === 0 ? command : ['sudo', '-n', ...command]);

/** Mounts a small file system of the test's own at `folder`. That takes root, or sudo with no prompt. */
export function smallDisk(owner, folder, megabytes = 8) {
  mkdirSync(folder, { recursive: true });
  asRoot('mount', '-t', 'tmpfs', '-o', `size=${megabytes}m,mode=700,uid=${userInfo().uid}`, 'lanyard-test', folder);
  deferAlways(owner, () => asRoot('umount', '--lazy', folder));
  const filler = join(folder, 'filler');
  return {
    /** Takes every byte that is free now. */
    fill() {
      const file = openSync(filler, 'a');
      try {
        for (;;) writeSync(file, Buffer.alloc(64 << 10));
      } catch (error) {
        if (error.code !== 'ENOSPC') throw error;
      } finally {
        closeSync(file);
      }
    },
    free: () => rmSync(filler),
  };
}
