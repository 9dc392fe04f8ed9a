<!-- The first thing that a new user is asked. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import Icon from '../../components/Icon.svelte';
  import Notice from '../../components/Notice.svelte';
  import TextField from '../../components/TextField.svelte';
  import { Task } from '../../lib/task.svelte';
  import { lookUp } from './look-up';

  let { address = $bindable() }: { address: string } = $props();

  const HELP = 'Lanyard finds your mail and calendar. A link to a calendar, a Nextcloud or a site such as Jira works too.';
  const task = new Task();
  let form: HTMLFormElement;
  const focus = (): void => form.querySelector('input')?.focus();
  onMount(focus);

  export function submit(): void {
    focus();
    void task.run(() => lookUp(address));
  }
</script>

<form
  class="card panel stack"
  novalidate
  bind:this={form}
  onsubmit={(event) => {
    event.preventDefault();
    submit();
  }}
>
  <TextField name="address" label="Email address or link" placeholder="you@example.com" help={HELP} bind:value={address}>
    <button class="button primary" type="submit" aria-disabled={task.busy}>
      {#if task.busy}<Icon name="sync" size={14} spin />Looking…{:else}Continue{/if}
    </button>
  </TextField>
  <Notice urgent text={task.error} />
</form>

<style>
  form :global(label) {
    font-size: 14.5px;
    font-weight: 600;
    margin-bottom: 4px;
  }

  form :global(input),
  button {
    font-size: 14px;
    height: 38px;
  }

  button {
    justify-content: center;
    min-width: 108px;
  }
</style>
