<script lang="ts">
  import { chooseFile } from '../lib/shell';
  import type { FilePurpose } from '../lib/shell.generated';
  import { Task } from '../lib/task.svelte';
  import TextField from './TextField.svelte';

  interface Props {
    label: string;
    purpose: FilePurpose;
    value: string;
    required?: boolean;
    help?: string;
  }

  let { label, purpose, value = $bindable(), required = true, help }: Props = $props();
  const task = new Task();

  const browse = (): Promise<void> => task.run(async () => (value = (await chooseFile(purpose)) ?? value));
</script>

<TextField name="path" {label} {required} placeholder="Browse, or type a path from / or ~/" help={task.error ?? help} bind:value>
  <button type="button" class="button" aria-disabled={task.busy} onclick={browse}>Browse…</button>
</TextField>
