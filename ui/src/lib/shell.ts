// The page's only way out: the commands of src-tauri/src/commands.rs.

import { Channel, invoke } from '@tauri-apps/api/core';
import type { ApiError, Event } from './protocol.generated';

export type Daemon = { state: 'starting' | 'running' } | { state: 'stopped'; problem: string | null };
export type Update = { daemon: Daemon } | { event: Event };

/** A route of src-tauri/src/allow_list.rs, with `id` for its `{}`. */
export interface Target {
  method: 'GET' | 'POST' | 'DELETE';
  route: string;
  id?: string;
  query?: Record<string, string>;
}

export const call = <Reply>(target: Target, body?: object): Promise<Reply> => invoke('call', { target, body });
export const closeWindow = (): Promise<void> => invoke('close_window');
export const openLink = (url: string): Promise<void> => invoke('open_link', { url });
export const startDaemon = (): Promise<void> => invoke('start_daemon');

export function followShell(receive: (update: Update) => void): Promise<void> {
  return invoke('follow', { updates: new Channel<Update>(receive) });
}

/** Commands fail with an `ApiError`; Tauri itself fails with a string. */
export function asApiError(failure: unknown): ApiError {
  if (failure instanceof Error) return { code: 'internal', message: failure.message };
  return typeof failure === 'object' && failure ? (failure as ApiError) : { code: 'internal', message: String(failure) };
}
