import { api } from '../../lib/api.generated';
import { Live } from '../../lib/live.svelte';
import type { Account, Service } from '../../lib/protocol.generated';
import { asApiError } from '../../lib/shell';
import { store } from '../../lib/store.svelte';

interface Hosting {
  services: Service[];
  /** Deleted ones too. */
  accounts: Account[];
}

/** The self-hosted services and the accounts on them, for every screen that shows either. */
export const hosting = new Live<Hosting>();

async function read(): Promise<Hosting> {
  try {
    const [services, accounts] = await Promise.all([api.listServices(), api.listHostedAccounts()]);
    return { services, accounts };
  } catch (failure) {
    // A paired computer may run a version that has no services.
    if (asApiError(failure).code === 'not_found') return { services: [], accounts: [] };
    throw failure;
  }
}

/** Returns the way to stop, so it can be an effect's body. */
export function followHosting(): () => void {
  const stop = hosting.follow(read, ({ type }) => type === 'servicesChanged');
  return () => {
    stop();
    // The next daemon may be another.
    [hosting.value, hosting.error] = [null, null];
  };
}

export const serviceWith = (id: string): Service | undefined => hosting.value?.services.find((each) => each.id === id);
export const exists = ({ status }: Account): boolean => status !== 'deleted';
export const everyAccount = (): Account[] => [...store.accounts, ...(hosting.value?.accounts.filter(exists) ?? [])];
