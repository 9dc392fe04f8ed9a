<script lang="ts">
  import { onDestroy, untrack } from 'svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Notice from '../../components/Notice.svelte';
  import Select from '../../components/Select.svelte';
  import { api } from '../../lib/api.generated';
  import type { Choice } from '../../lib/choices';
  import { focusTitle } from '../../lib/focus';
  import { Live } from '../../lib/live.svelte';
  import type { Field, Service, User } from '../../lib/protocol.generated';
  import { createHostedAccount } from '../../lib/shell';
  import { toast } from '../../lib/toast.svelte';
  import DeclaredField from './DeclaredField.svelte';
  import { changesIn, ruleBroken, type Typed } from './fields';
  import { Identifier } from './identifier.svelte';

  let { service, close }: { service: Service; close: () => void } = $props();
  const { id, inputs } = untrack(() => service);
  const [naming, ...others] = inputs as [Field, ...Field[]];
  const email = others.find(({ name }) => name === 'email');
  const typed: Typed = $state({});
  const identifier = new Identifier(id);
  onDestroy(() => identifier.stop());

  let user = $state('');
  const users = new Live<User[]>();
  if (untrack(() => service.canSetUp)) void users.read(api.listUsers);
  const owners = $derived(users.value?.map(({ name }): Choice<string> => [name, name]) ?? []);

  function typeEmail(field: Field, text?: string | null): void {
    typed[field.name] = text ?? '';
    identifier.suggestFrom(text && !ruleBroken(field, text) ? text : null);
  }

  async function create(): Promise<void> {
    // The reply has the last word on the name.
    identifier.stop();
    identifier.isTaken = false;
    const wish = changesIn(inputs, { ...typed, [naming.name]: identifier.value });
    const { name } = await createHostedAccount(id, user ? { ...wish, user } : wish);
    toast.show(`Created ${name}.`);
    close();
    setTimeout(focusTitle);
  }
</script>

<Dialog title="New {service.name} account" {close}>
  <Form submit="Create" work={create} cancel={close}>
    {#if email}<DeclaredField field={email} bind:value={() => typed[email.name], (text) => typeEmail(email, text)} />{/if}
    <!-- A suggestion is put in the field, so that no account gets a name that nobody has seen. -->
    <DeclaredField
      field={{ ...naming, optional: false }}
      problem={identifier.problem}
      bind:value={() => identifier.value, (text) => identifier.type(text ?? '', ruleBroken(naming, text))}
    />
    <Notice urgent tone="warn" text={identifier.isTaken ? `${identifier.value.trim()} is not available. Choose another.` : null} />
    {#each others.filter((field) => field !== email) as field (field.name)}
      <DeclaredField {field} bind:value={typed[field.name]} />
    {/each}
    {#if owners.length > 1}
      <div class="row"><span class="term grow">For</span><Select label="For" choices={[['', 'Yourself'], ...owners]} bind:value={user} /></div>
    {/if}
  </Form>
</Dialog>

<style>
  .term {
    font-size: 13px;
    font-weight: 550;
  }
</style>
