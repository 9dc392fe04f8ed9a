// The page's only way out: the commands of src-tauri/src/commands.rs.

import { Channel, invoke } from '@tauri-apps/api/core';
import type { Account, ApiError, ApiKey, BackupRequest, NewGrant, TransferReport } from './protocol.generated';
import type { FilePurpose, Target, Update } from './shell.generated';

interface Details {
  /** What goes in each `{}` of the route. */
  ids?: string[];
  query?: object;
  body?: object;
  /** The one field of the reply that is wanted. */
  field?: string;
}

/** For `api.generated.ts`, which knows each route's types. */
export async function call<Reply>(method: string, route: string, details: Details = {}): Promise<Reply> {
  const { ids: [id, innerId] = [], query = {}, body = method === 'GET' || method === 'DELETE' ? undefined : {}, field } = details;
  const given = Object.entries(query).flatMap(([name, value]) => (value == null ? [] : [[name, `${value}`]]));
  const target: Target = { method, route, id, innerId, query: Object.fromEntries(given) };
  const reply = await invoke<Record<string, unknown>>('call', { target, body });
  return (field ? reply[field] : reply) as Reply;
}

export const closeWindow = (): Promise<void> => invoke('close_window');
export const quit = (): Promise<void> => invoke('quit');
export const zoom = (factor: number): Promise<void> => invoke('zoom', { factor });
export const openLink = (url: string): Promise<void> => invoke('open_link', { url });
export const startDaemon = (): Promise<void> => invoke('start_daemon');

/** Null when the dialog was cancelled. */
export const chooseFile = (purpose: FilePurpose): Promise<string | null> => invoke('choose_file', { purpose });
/** It replaces a file only if the user picked that file in the `newBackup` dialog. */
export const backUp = (request: Omit<BackupRequest, 'overwrite'>): Promise<TransferReport> =>
  invoke('back_up', { request: { ...request, overwrite: false } });
/** The shell asks the user, and shows the key itself. Null when they declined. */
export const createKey = (grant: NewGrant): Promise<ApiKey | null> => invoke('create_key', { grant });
/** The same for a pairing code. */
export const pairDevice = (): Promise<boolean> => invoke('pair_device');
/** The shell shows the password itself. `wish` holds the service's inputs, and perhaps `user`. */
export const createHostedAccount = (service: string, wish: Record<string, string>): Promise<Account> =>
  invoke('create_hosted_account', { service, wish });
export const replacePassword = (id: string): Promise<Account> => invoke('replace_password', { id });
/** Sets it when `wanted` is given, and says how it stands. */
export const startAtLogin = (wanted?: boolean): Promise<boolean> => invoke('start_at_login', { wanted });

export function followShell(receive: (update: Update) => void): Promise<void> {
  return invoke('follow', { updates: new Channel<Update>(receive) });
}

/** Commands fail with an `ApiError`; Tauri itself fails with a string. */
export function asApiError(failure: unknown): ApiError {
  if (failure instanceof Error) return { code: 'internal', message: failure.message };
  return typeof failure === 'object' && failure ? (failure as ApiError) : { code: 'internal', message: String(failure) };
}
