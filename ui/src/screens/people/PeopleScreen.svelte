<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Icon from '../../components/Icon.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import Segments from '../../components/Segments.svelte';
  import { api } from '../../lib/api.generated';
  import type { Choice } from '../../lib/choices';
  import { Live } from '../../lib/live.svelte';
  import { navigation } from '../../lib/navigation.svelte';
  import type { People } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import { changesPeople } from './changes';
  import Costs from './Costs.svelte';
  import Directory from './Directory.svelte';
  import ImportDialog from './ImportDialog.svelte';
  import PersonDialog from './PersonDialog.svelte';

  const VIEWS: Choice<'directory' | 'costs'>[] = [
    ['directory', 'Directory'],
    ['costs', 'Meeting costs'],
  ];

  let view: 'directory' | 'costs' = $state('directory');
  let dialog: 'add' | 'import' | null = $state(null);
  const close = (): void => void (dialog = null);

  const whole = new Live<People>();
  $effect(() => whole.follow(() => api.listPeople({ limit: 0 }), changesPeople));
  const isAdmin = $derived(whole.value?.showsRates ?? false);
</script>

<Page title="People">
  {#snippet tools()}
    {#if isAdmin}
      <!-- A path here would mean nothing to the other computer. -->
      {#if !store.pairedWith}<button class="button" onclick={() => (dialog = 'import')}>Import…</button>{/if}
      <button class="button" onclick={() => (dialog = 'add')}><Icon name="plus" size={14} />Add a person</button>
    {/if}
  {/snippet}
  <Notice urgent text={whole.error} />
  {#if whole.value?.total}
    {#if isAdmin}<Segments label="View" choices={VIEWS} bind:value={view} />{/if}
    {#if isAdmin && view === 'costs'}<Costs />{:else}<Directory whole={whole.value} />{/if}
  {:else if isAdmin}
    <EmptyState icon="people" title="See what meetings cost" text="Connect BambooHR or Finch, import a spreadsheet, or add people by hand. Only an hourly rate is kept, encrypted.">
      <button class="button primary" onclick={() => navigation.go({ name: 'gallery' })}>Connect an HR system</button>
    </EmptyState>
  {:else if whole.value}
    <EmptyState icon="people" title="Nobody here yet" text="People show up once an admin has added them." />
  {:else if !whole.error}
    <Loading />
  {/if}
</Page>
{#if dialog === 'import'}<ImportDialog {close} />{:else if dialog === 'add'}<PersonDialog {close} />{/if}
