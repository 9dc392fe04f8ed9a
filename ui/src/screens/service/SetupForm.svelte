<script lang="ts">
  import { untrack } from 'svelte';
  import Form from '../../components/Form.svelte';
  import Notice from '../../components/Notice.svelte';
  import SetupSteps from '../../components/SetupSteps.svelte';
  import { api } from '../../lib/api.generated';
  import { focusTitle } from '../../lib/focus';
  import type { Service } from '../../lib/protocol.generated';
  import { toast } from '../../lib/toast.svelte';
  import DeclaredField from './DeclaredField.svelte';
  import { changesIn, type Typed } from './fields';

  const UNVERIFIED = 'Lanyard will hand the credentials to whoever answers at this address. For a private CA, give its certificate instead.';

  let { service, close }: { service: Service; close?: () => void } = $props();
  const stored = untrack(() => service.values);
  const typed: Typed = $state({ ...stored });

  async function save(): Promise<void> {
    const { id, name, settings } = service;
    const leave = close;
    await api.setUpService(id, { settings: changesIn(settings, typed) });
    toast.show(`${name} answered, and its settings are saved.`);
    if (leave) return leave();
    // The page that takes this form's place starts at its top.
    document.querySelector('main')?.scrollTo(0, 0);
    focusTitle();
  }
</script>

<Form submit="Test and save" work={save} cancel={close}>
  {#if service.enabled}
    <details><summary>What the server needs</summary><SetupSteps steps={service.steps} /></details>
  {:else}
    <SetupSteps steps={service.steps} />
  {/if}
  {#each service.settings as field (field.name)}
    <DeclaredField {field} isStored={stored[field.name] === null} bind:value={typed[field.name]} />
  {/each}
  <Notice tone="warn" text={typed.skipVerification === 'true' ? UNVERIFIED : null} />
</Form>
