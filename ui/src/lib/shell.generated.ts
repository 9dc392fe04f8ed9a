// Generated from src-tauri by `make types`. Do not edit.

import type { Event } from './protocol.generated';

export type Daemon = { "state": "starting" } | { "state": "running", 
/**
 * The address of the daemon, when it is another computer's.
 */
pairedWith: string | null, } | { "state": "stopped", problem: string | null, } | { "state": "unreachable", problem: string, } | { "state": "unpaired", problem: string, };

/**
 * A screen that the tray or a notification asks for. Each is a `Screen` in `ui/src/lib/navigation.svelte.ts`.
 */
export type Destination = { "name": "accounts" } | { "name": "account", account: string, } | { "name": "reconnect", account: string, } | { "name": "reset" };

/**
 * What a file is chosen for. The page cannot word a dialog itself.
 */
export type FilePurpose = "newBackup" | "backup" | "import" | "newKey" | "key" | "certificate";

export type Target = { method: string, route: string, 
/**
 * What goes in the route's `{}`.
 */
id?: string, 
/**
 * What goes in its second `{}`.
 */
innerId?: string, query: { [key in string]: string }, };

/**
 * What the shell tells the page unasked.
 */
export type Update = { "daemon": Daemon } | { "event": Event } | { "open": Destination };
