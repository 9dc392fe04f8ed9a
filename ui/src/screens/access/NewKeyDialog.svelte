<script lang="ts">
  import Checkbox from '../../components/Checkbox.svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Select from '../../components/Select.svelte';
  import TextField from '../../components/TextField.svelte';
  import type { Ability } from '../../lib/protocol.generated';
  import { createKey } from '../../lib/shell';
  import { byName } from '../../lib/standing';
  import { store } from '../../lib/store.svelte';
  import { ABILITIES, DAY_SECONDS, LIFETIMES, OFFERED } from './words';

  let { close }: { close: () => void } = $props();
  let name = $state('');
  let allAccounts = $state(false);
  let accounts: string[] = $state([]);
  let abilities: Ability[] = $state(['status']);
  let days = $state(90);

  function toggled<Value>(chosen: Value[], value: Value, isOn: boolean): Value[] {
    return isOn ? [...chosen, value] : chosen.filter((other) => other !== value);
  }

  async function create(): Promise<void> {
    if (!allAccounts && accounts.length === 0) throw new Error('Choose at least one account.');
    if (abilities.length === 0) throw new Error('Choose at least one thing that it can do.');
    const reach = { allAccounts, accounts: allAccounts ? [] : accounts };
    if (await createKey({ name: name.trim(), abilities, ...reach, expiresInSeconds: days * DAY_SECONDS })) close();
  }
</script>

<Dialog title="New key" {close}>
  <Form submit="Continue" work={create} cancel={close}>
    <TextField name="name" label="Name" placeholder="The program that will hold it" required bind:value={name} />
    <fieldset class="stack">
      <legend>Accounts</legend>
      <Checkbox label="All accounts" help="Also those that you add later." bind:checked={allAccounts} />
      {#each allAccounts ? [] : store.accounts.toSorted(byName) as account (account.name)}
        <Checkbox
          label={account.name}
          help={account.providerName}
          bind:checked={() => accounts.includes(account.name), (isOn) => (accounts = toggled(accounts, account.name, isOn))}
        />
      {/each}
    </fieldset>
    <fieldset class="stack">
      <legend>It can</legend>
      {#each OFFERED as [ability, help] (ability)}
        <Checkbox
          label={ABILITIES[ability]}
          {help}
          bind:checked={() => abilities.includes(ability), (isOn) => (abilities = toggled(abilities, ability, isOn))}
        />
      {/each}
    </fieldset>
    <div class="row"><span class="term grow">Expires</span><Select label="Expires" choices={LIFETIMES} bind:value={days} /></div>
  </Form>
</Dialog>

<style>
  fieldset {
    border: 0;
    gap: 6px;
    min-width: 0;
    padding: 6px 0 0;
  }

  legend,
  .term {
    font-size: 13px;
    font-weight: 550;
    padding: 0;
  }
</style>
