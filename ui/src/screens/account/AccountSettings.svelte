<script lang="ts">
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Group from '../../components/Group.svelte';
  import Row from '../../components/Row.svelte';
  import Select from '../../components/Select.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import { historyChoices, intervalChoices, type Choice } from '../../lib/choices';
  import { counted } from '../../lib/format';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Account, AccountChange } from '../../lib/protocol.generated';
  import { asApiError } from '../../lib/shell';
  import { toast } from '../../lib/toast.svelte';
  import { disconnect } from '../accounts/actions';

  let { account }: { account: Account } = $props();
  let asking: 'name' | 'remove' | null = $state(null);
  let newName = $state('');
  // These take a choice at once, and follow the account again when the daemon has answered.
  let seconds = $derived(account.syncIntervalSeconds ?? 0);
  let days = $derived(account.historyDays);

  const DEFAULT: Choice<number> = [0, 'Use the default'];
  const intervals: Choice<number>[] = $derived([
    account.syncIntervalSeconds === null ? [0, 'On request'] : DEFAULT,
    ...intervalChoices(account.syncIntervalSeconds ?? 60),
  ]);
  const close = (): void => void (asking = null);

  async function change(changes: AccountChange): Promise<void> {
    const before = account;
    [seconds, days] = [changes.syncIntervalSeconds ?? seconds, changes.historyDays ?? days];
    const after = await api.changeAccount(before.name, changes).catch((failure: unknown) => {
      toast.keep(asApiError(failure).message);
      return before;
    });
    [seconds, days] = [after.syncIntervalSeconds ?? 0, after.historyDays];
  }

  const rename = (): Promise<void> =>
    navigation.goAfter(async () => ({ name: 'account', account: (await api.changeAccount(account.name, { name: newName.trim() })).name }));
  const remove = (): Promise<void> => navigation.goAfter(() => disconnect(account.name, true).then(() => ({ name: 'accounts' })));
</script>

<Group title="Settings">
  <Row title="Name" help="Programs ask for its token by this name.">
    <button class="button" onclick={() => ([asking, newName] = ['name', account.name])}>Rename…</button>
  </Row>
  {#if account.canSync && account.sync?.length !== 0}
    <Row title="Sync every">
      <Select
        label="Sync every"
        choices={intervals}
        bind:value={() => seconds, (syncIntervalSeconds) => change({ syncIntervalSeconds })}
      />
    </Row>
    <Row title="History" help="How far back it syncs.">
      <Select
        label="History"
        choices={[DEFAULT, ...historyChoices(account.historyDays)]}
        bind:value={() => days, (historyDays) => change({ historyDays })}
      />
    </Row>
  {/if}
  <Row title="Remove this account" help="Disconnects it and deletes its synced items from this computer.">
    <button class="button danger" onclick={() => (asking = 'remove')}>Remove…</button>
  </Row>
</Group>

{#if asking === 'name'}
  <Dialog title="Rename {account.name}" {close}>
    <Form submit="Rename" work={rename} cancel={close}>
      <TextField name="name" label="Account name" required help="Scripts that use the old name will need the new one." bind:value={newName} />
    </Form>
  </Dialog>
{:else if asking === 'remove'}
  <Dialog title="Remove {account.name}?" {close}>
    <p class="muted">
      This erases its tokens and deletes its {counted(account.itemCount, 'synced item')} from this computer. Your data at
      {account.providerName} stays as it is.
    </p>
    <Form submit="Remove" danger work={remove} cancel={close} />
  </Dialog>
{/if}
