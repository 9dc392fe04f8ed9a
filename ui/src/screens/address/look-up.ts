import { api } from '../../lib/api.generated';
import { navigation } from '../../lib/navigation.svelte';

/** Whether words in the gallery's search are rather an address or a link. */
export const looksLikeAddress = (typed: string): boolean => /@|:\/\/|^\S+\.\S{2,}$/.test(typed.trim());

/** Looks an address up and shows what was found, unless the user has gone elsewhere meanwhile. */
export const lookUp = (typed: string): Promise<void> =>
  navigation.goAfter(async () => {
    const found = await api.discover({ address: typed });
    const site = found.ways[0]?.accounts[0];
    // The link named a provider and nothing more.
    if (site?.brings.length === 0 && Object.keys(site.fields).length === 0) return { name: 'connect', provider: site.provider };
    return { name: 'address', found, feed: found.ways.some(({ kind }) => kind === 'givenFeed') ? typed : undefined };
  });
