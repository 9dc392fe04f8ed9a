<!-- What is copied from an account, with a switch for each part. -->
<script lang="ts">
  import Confirm from '../../components/Confirm.svelte';
  import Group from '../../components/Group.svelte';
  import Row from '../../components/Row.svelte';
  import Switch from '../../components/Switch.svelte';
  import { api } from '../../lib/api.generated';
  import { counted, size } from '../../lib/format';
  import { navigation } from '../../lib/navigation.svelte';
  import { choiceWith, isMember, isOn } from '../../lib/parts';
  import type { Account, Part } from '../../lib/protocol.generated';
  import { Task } from '../../lib/task.svelte';
  import { toast } from '../../lib/toast.svelte';

  let { account }: { account: Account } = $props();
  let leaving: Part | null = $state.raw(null);
  const task = new Task();
  const { parts } = $derived(account);
  const lacksScope = (part: Part): boolean => part.needsSignIn && !isMember(part) && isOn(parts, part);
  const choose = (part: Part, on: boolean): Promise<Account> => api.chooseParts(account.name, { sync: choiceWith(parts, part.id, on) });

  async function set(part: Part, on: boolean): Promise<void> {
    if (!on && account.itemCount > 0) return void (leaving = part);
    await task.run(() => choose(part, on));
    if (task.error) toast.keep(task.error);
  }

  async function leave(part: Part): Promise<void> {
    await choose(part, false);
    leaving = null;
  }
</script>

<Group title="What is copied to this computer">
  {#each parts as part (part.id)}
    <div class:member={isMember(part)}>
      <Row title={part.label} help={lacksScope(part) ? 'Your sign-in does not allow this yet.' : undefined}>
        {#if lacksScope(part)}
          <button class="button" onclick={() => navigation.go({ name: 'reconnect', account: account.name })}>Reconnect</button>
        {/if}
        <Switch label="Copy {part.label}" on={isOn(parts, part)} set={(on) => set(part, on)} />
      </Row>
    </div>
  {/each}
  {#each account.extras as { label, scope } (scope)}
    <Row title={label} help="To search it and read it offline, sign in again and allow that.">
      <button class="button" onclick={() => navigation.go({ name: 'reconnect', account: account.name, scope })}>Allow…</button>
    </Row>
  {/each}
  {#if account.sync?.length === 0}
    <p class="small muted">Nothing is copied. Lanyard only keeps the account signed in, for your programs.</p>
  {:else if account.sizeBytes}
    <p class="small muted">{counted(account.itemCount, 'item')}, {size(account.sizeBytes)} on disk.</p>
  {/if}
</Group>
{#if leaving}
  {@const part = leaving}
  <Confirm title="Stop copying {part.label}?" submit="Stop and delete" work={() => leave(part)} close={() => (leaving = null)}>
    This deletes its items from this computer. Your data at {account.providerName} stays as it is.
    {#if account.status === 'disconnected'}They cannot be copied again until you reconnect.{/if}
  </Confirm>
{/if}

<style>
  .member {
    padding-left: 20px;
  }

  p {
    padding: 9px 16px;
  }
</style>
