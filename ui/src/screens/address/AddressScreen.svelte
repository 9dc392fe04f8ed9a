<!-- What an address leads to: the recommended ways, each ready to connect, and the others a click away. -->
<script lang="ts">
  import Icon from '../../components/Icon.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Content, Discovery, Way } from '../../lib/protocol.generated';
  import ProviderWay from './ProviderWay.svelte';
  import SecretWay from './SecretWay.svelte';

  /** `feed` is the link that the user gave, when that is a calendar's secret address. */
  let { found, feed }: { found: Discovery; feed?: string } = $props();

  let opened: Way[] = $state.raw([]);
  let connected: Content[] = $state.raw([]);
  const shown = $derived([...found.ways.filter(({ recommended }) => recommended), ...opened]);
  const addsSomething = (way: Way): boolean =>
    way.accounts.some(({ brings }) => brings.some((content) => !connected.includes(content)));
  const others = $derived(found.ways.filter((way) => !shown.includes(way) && addsSomething(way)));
  const lead = $derived.by(() => {
    if (feed) return 'That link is a calendar. Lanyard can keep a copy of it.';
    if (!found.providerName) return undefined;
    const hasTwoParts = found.ways.filter(({ recommended }) => recommended).length > 1;
    return hasTwoParts ? `At ${found.providerName}, mail and calendar are connected one by one.` : `Your provider is ${found.providerName}.`;
  });
  const address = $derived(found.address.includes('@') ? found.address : undefined);

  function describe({ kind, title, about, secretLabel }: Way): [string, string] {
    if (kind === 'provider') return [`Sign in to ${title}`, about];
    return [`${title}, by ${kind === 'password' ? secretLabel.toLowerCase() : 'its address'}`, ''];
  }
</script>

<Page title={found.address} {lead} back={{ name: 'gallery', address }}>
  {#if connected.length === 0}
    {#each found.notes as note, index (index)}<Notice tone="warn" text={note} />{/each}
  {/if}
  {#each shown as way (way)}
    {#if way.kind === 'provider'}
      {#each way.accounts as account (account.provider)}<ProviderWay {account} />{/each}
    {:else}
      <SecretWay {way} {feed} isFirst={way === shown[0]} onconnected={(more) => (connected = [...connected, ...more])} />
    {/if}
  {/each}
  {#if connected.length > 0}
    <div class="row wrap">
      <button class="button primary" onclick={() => navigation.go({ name: 'today' })}>See your day</button>
      {#if connected.includes('mail')}
        <button class="button" onclick={() => navigation.go({ name: 'search' })}>Search your mail</button>
      {/if}
      <button class="button" onclick={() => navigation.go({ name: 'accounts' })}>Done</button>
    </div>
  {/if}
  {#if others.length > 0}
    <h2 class="small muted">Other ways</h2>
    <ul class="card list">
      {#each others as way (way)}
        {@const [title, about] = describe(way)}
        <li>
          <button class="other row" onclick={() => (opened = [...opened, way])}>
            <span class="grow">{title}{#if about}<br /><span class="small muted">{about}</span>{/if}</span>
            <Icon name="down" size={14} />
          </button>
        </li>
      {/each}
    </ul>
  {/if}
</Page>

<style>
  h2 {
    font-size: 13px;
    margin-bottom: -8px;
  }

  .other {
    padding: 10px 14px;
    width: 100%;
  }

  .other:hover {
    color: var(--accent);
  }
</style>
