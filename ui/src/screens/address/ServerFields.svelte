<!-- The servers and the user name, for typing or correcting them. -->
<script lang="ts">
  import TextField from '../../components/TextField.svelte';
  import type { FoundAccount } from '../../lib/protocol.generated';
  import { isMail } from './connect-in-turn';
  import type { Edits } from './edits';

  let { accounts, edits = $bindable(), asksUser }: { accounts: FoundAccount[]; edits: Edits; asksUser: boolean } = $props();
</script>

{#each accounts as account (account.provider)}
  {#if isMail(account)}
    <TextField
      name="server"
      label="Mail server (IMAP)"
      placeholder="imap.example.com"
      help="If it has an unusual port, add that: imap.example.com:1143."
      bind:value={() => edits.server ?? account.fields.server, (server) => (edits.server = server)}
    />
  {:else}
    <TextField
      name="url"
      label="Calendar server (CalDAV)"
      placeholder="https://dav.example.com"
      help={accounts.length > 1 ? 'Leave it empty if you have none.' : undefined}
      bind:value={() => edits.url ?? account.fields.url, (url) => (edits.url = url)}
    />
  {/if}
{/each}
{#if asksUser}
  <TextField name="user" label="User name" required bind:value={() => edits.user ?? accounts[0]?.fields.user, (user) => (edits.user = user)} />
{/if}
