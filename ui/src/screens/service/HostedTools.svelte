<script lang="ts">
  import Confirm from '../../components/Confirm.svelte';
  import Notice from '../../components/Notice.svelte';
  import { api } from '../../lib/api.generated';
  import { focusTitle } from '../../lib/focus';
  import type { Account, AccountStatus, Service } from '../../lib/protocol.generated';
  import { asApiError, replacePassword } from '../../lib/shell';
  import { Task } from '../../lib/task.svelte';
  import { toast } from '../../lib/toast.svelte';
  import ChangeDialog from './ChangeDialog.svelte';
  import { exists } from './hosting';

  let { service, account }: { service: Service; account: Account } = $props();
  let dialog: 'password' | 'change' | 'delete' | 'forget' | null = $state(null);
  const close = (): void => void (dialog = null);
  const task = new Task();

  const isAdmin = $derived(service.canSetUp);
  const mayAct = $derived(exists(account) && (isAdmin || !account.hosting?.needsAdmin));
  const pending = $derived(account.hosting?.pending);
  /** Where it is heading. A change that is still waiting can be taken back. */
  const goal = $derived(pending ?? account.status);
  const isUsable = $derived(account.status === 'active' && !pending);

  /** A wish that finds the server out of reach stays on record, and the card says so for as long as that is true. */
  function unlessPostponed(failure: unknown): null {
    if (asApiError(failure).code !== 'provider_unreachable') throw failure;
    return null;
  }

  const aimAt = (status: AccountStatus): Promise<unknown> =>
    api.patchIntegrationAccount(account.provider, account.id, { status }).catch(unlessPostponed);

  async function renew(): Promise<void> {
    await replacePassword(account.id);
    close();
  }

  async function remove(): Promise<void> {
    const deleted = await api.deleteIntegrationAccount(account.provider, account.id).catch(unlessPostponed);
    if (deleted?.note) toast.keep(deleted.note);
    else if (deleted) toast.show(`Deleted ${deleted.name}.`);
    close();
    setTimeout(focusTitle);
  }

  async function forget(): Promise<void> {
    const { name } = account;
    await api.forgetHostedAccount(account.id);
    toast.show(`Forgot ${name}.`);
    setTimeout(focusTitle);
  }
</script>

{#if mayAct || isAdmin}
  <div class="tools row wrap">
    {#if mayAct && service.canSuspend && account.status !== 'error' && goal !== 'deleted'}
      <button class="button quiet" aria-disabled={task.busy} onclick={() => task.run(() => aimAt(goal === 'active' ? 'suspended' : 'active'))}>
        {goal === 'active' ? 'Suspend' : 'Resume'}
      </button>
    {/if}
    {#if mayAct && pending === 'deleted'}
      <button class="button" aria-disabled={task.busy} onclick={() => task.run(() => aimAt(account.status))}>Do not delete</button>
    {/if}
    {#if isUsable && service.canReplacePassword}
      <button class="button quiet" onclick={() => (dialog = 'password')}>New password…</button>
    {/if}
    {#if isUsable && service.changeable.length > 0}
      <button class="button quiet" onclick={() => (dialog = 'change')}>Edit…</button>
    {/if}
    <span class="grow"></span>
    {#if isAdmin}<button class="button quiet" onclick={() => (dialog = 'forget')}>Forget…</button>{/if}
    {#if mayAct}<button class="button quiet danger" onclick={() => (dialog = 'delete')}>Delete…</button>{/if}
  </div>
{:else if exists(account)}
  <Notice tone="plain" text="An admin suspended it, so only an admin can resume or delete it." />
{/if}
<Notice urgent text={task.error} />

{#if dialog === 'change'}
  <ChangeDialog {service} {account} {close} />
{:else if dialog === 'password'}
  <Confirm title="Replace the password of {account.name}?" submit="Replace" work={renew} {close}>
    The old one stops working at once. The new one is shown once, and stored nowhere.
  </Confirm>
{:else if dialog === 'delete'}
  <Confirm title="Delete {account.name} on {service.name}?" submit="Delete" work={remove} {close}>{service.removal}</Confirm>
{:else if dialog === 'forget'}
  <Confirm title="Forget {account.name}?" submit="Forget" work={forget} {close}>
    This erases only Lanyard’s record. Nothing changes on {service.name}, and Lanyard can no longer suspend or delete the account.
  </Confirm>
{/if}

<style>
  .tools {
    gap: 2px;
    margin: -4px -8px -6px;
  }
</style>
