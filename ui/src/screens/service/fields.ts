// What a form shows and sends, worked out from a service's declared fields.

import { matches } from '../../lib/form';
import type { Field, JsonValue, Service } from '../../lib/protocol.generated';

/** Null stands for a secret that is stored, and that is kept unless something is typed in its place. */
export type Typed = Service['values'];
export type ResultRow = Partial<Record<string, JsonValue>>;

export const isSecret = ({ kind }: Field): boolean => kind === 'secret' || kind === 'secretLines';

/** A field's help states its rule. */
export function ruleBroken({ pattern, help, example }: Field, typed: string | null | undefined): string | undefined {
  const value = typed?.trim();
  if (!value || matches(pattern, value)) return undefined;
  return `That is not valid. ${help}${example && ` For example: ${example}`}`;
}

/** An empty text clears a stored value, and what is left out keeps it. */
export function changesIn(fields: Field[], typed: Typed): Record<string, string> {
  const touched = fields.flatMap(({ name }) => (typeof typed[name] === 'string' ? [[name, typed[name].trim()]] : []));
  return Object.fromEntries(touched);
}
