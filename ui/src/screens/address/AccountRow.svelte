<!-- One account of a way: where its password would go and how that was found, or that it is connected. -->
<script lang="ts">
  import Checkbox from '../../components/Checkbox.svelte';
  import Icon from '../../components/Icon.svelte';
  import Notice from '../../components/Notice.svelte';
  import type { FoundAccount } from '../../lib/protocol.generated';
  import { isMail, type Connection } from './connect-in-turn';

  interface Props {
    account: FoundAccount;
    /** The heading above it says what it brings. */
    isAlone: boolean;
    connection?: Connection;
    /** Without it there is nothing to choose. */
    wanted?: boolean;
  }

  let { account, isAlone, connection, wanted = $bindable() }: Props = $props();

  const what = $derived(isMail(account) ? 'Mail' : 'Calendar');
  const typed = $derived(account.fields[isMail(account) ? 'server' : 'url']);
  const { server } = $derived(account);
</script>

<li class="stack">
  {#if connection}
    <div class="done row">
      <span class="pill tone-good row"><Icon name="check" /></span>
      <p class="grow">
        <strong>{what} {connection.wasThere ? 'was already connected' : 'is connected'}</strong><br />
        <span class="small muted">The account is called “<bdi>{connection.name}</bdi>”.</span>
      </p>
    </div>
    {#each connection.warnings as warning, index (index)}<Notice tone="warn" text={warning} />{/each}
  {:else}
    <div class="server row">
      <div class="what">
        {#if wanted === undefined}
          <span class="row"><Icon name={isMail(account) ? 'mail' : 'calendar'} />{isAlone ? 'Server' : what}</span>
        {:else}
          <Checkbox label={what} bind:checked={wanted} />
        {/if}
      </div>
      <p class="grow">
        {#if typed}<strong>{server?.host ?? typed}</strong>{:else}<span class="muted">None was found.</span>{/if}
        {#if !server?.doubtful}
          <br /><span class="small muted">{server?.explanation ?? (typed ? 'As you typed it.' : 'You can add one under Server settings.')}</span>
        {/if}
      </p>
    </div>
    {#if server?.doubtful}<Notice tone="warn" text={server.explanation} />{/if}
  {/if}
</li>

<style>
  li {
    gap: 6px;
  }

  strong {
    font-weight: 600;
  }

  .server {
    align-items: flex-start;
  }

  .what {
    flex: none;
    width: 96px;
  }

  .done {
    gap: 12px;
  }

  .pill {
    border-radius: 50%;
    padding: 8px;
  }
</style>
