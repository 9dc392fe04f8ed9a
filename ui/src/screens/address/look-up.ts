import { api } from '../../lib/api.generated';
import { navigation } from '../../lib/navigation.svelte';

/** Whether words in the gallery's search are rather an address or a link. */
export const looksLikeAddress = (typed: string): boolean => /@|:\/\/|^\S+\.\S{2,}$/.test(typed.trim());

/** Looks an address up and shows what was found, unless the user has gone elsewhere meanwhile. */
export async function lookUp(typed: string): Promise<void> {
  const origin = navigation.screen;
  const found = await api.discover({ address: typed });
  if (navigation.screen !== origin) return;
  const site = found.ways[0]?.accounts[0];
  // The link named a provider and nothing more.
  if (site?.brings.length === 0 && Object.keys(site.fields).length === 0) {
    return navigation.go({ name: 'connect', provider: site.provider });
  }
  const isFeed = found.ways.some(({ kind }) => kind === 'givenFeed');
  navigation.go({ name: 'address', found, feed: isFeed ? typed : undefined });
}
