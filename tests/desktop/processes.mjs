import { readFileSync, readdirSync } from 'node:fs';
import { isAlive } from '../support/index.mjs';

export const readProc = (path) => readFileSync(`/proc/${path}`, 'utf8');

export const childrenOf = (pid) =>
  readdirSync(`/proc/${pid}/task`).flatMap((task) => readProc(`${pid}/task/${task}/children`).match(/\d+/g) ?? []).map(Number);

/** The processes that render this app's pages. */
export const webviews = (pid) =>
  childrenOf(pid).filter((child) => readProc(`${child}/comm`).startsWith('WebKitWebProc') && isAlive(child));
