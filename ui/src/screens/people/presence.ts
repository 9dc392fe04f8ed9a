import { api } from '../../lib/api.generated';
import { Live } from '../../lib/live.svelte';
import { store } from '../../lib/store.svelte';

/** Whether the directory has anyone in it. */
export const hasPeople = new Live<boolean>();

const ask = async (): Promise<boolean> => (await api.listPeople({ limit: 0 })).total > 0;

/** Each look at the directory is audited, so a sync leads to one only if it may have brought the first people. */
async function afterSync(account: string): Promise<void> {
  const employees = await api.listItems({ account, kind: 'employee', limit: 1 }).catch(() => null);
  if (employees?.items.length) await hasPeople.read(ask);
}

/** Returns the way to stop, so it can be an effect's body. */
export function followPresence(): () => void {
  const stops = [
    hasPeople.follow(ask, ({ type }) => type === 'peopleChanged' || (type === 'accountRemoved' && hasPeople.value === true)),
    store.listen((event) => void (event.type === 'itemsChanged' && !hasPeople.value && afterSync(event.account))),
  ];
  return () => stops.forEach((stop) => stop());
}
