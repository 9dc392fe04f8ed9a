<script lang="ts">
  import Icon from '../../components/Icon.svelte';
  import Page from '../../components/Page.svelte';
  import { navigation } from '../../lib/navigation.svelte';
  import { attentionFirst } from '../../lib/standing';
  import { store } from '../../lib/store.svelte';
  import AccountCard from './AccountCard.svelte';

  const accounts = $derived(store.accounts.toSorted(attentionFirst));
</script>

<Page title="Accounts">
  {#snippet tools()}
    <button class="button" onclick={() => navigation.go({ name: 'gallery' })}><Icon name="plus" size={14} />Add</button>
  {/snippet}
  {#each accounts as account (account.name)}<AccountCard {account} />{/each}
</Page>
