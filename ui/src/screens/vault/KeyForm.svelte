<!-- Gives the vault a new master key, in a place that the user chooses. -->
<script lang="ts">
  import Form from '../../components/Form.svelte';
  import NewPassphrase from '../../components/NewPassphrase.svelte';
  import PathField from '../../components/PathField.svelte';
  import Segments from '../../components/Segments.svelte';
  import { api } from '../../lib/api.generated';
  import type { Choice } from '../../lib/choices';
  import { dialogWork } from '../../lib/dialog-work.svelte';
  import type { Rotation } from '../../lib/protocol.generated';

  const ABOUT = {
    passphrase: 'You type it each time Lanyard starts.',
    keychain: 'Your system keeps the key, and unlocks it when you log in. The keychain must be running.',
    file: 'Whoever can read the file can open the vault. A key file that exists is used as it is.',
  };
  type Source = keyof typeof ABOUT;
  const SOURCES: Choice<Source>[] = [
    ['passphrase', 'A passphrase'],
    ['keychain', 'The keychain'],
    ['file', 'A key file'],
  ];

  let { submit, done, cancel }: { submit: string; done?: (rotation: Rotation) => void; cancel?: () => void } = $props();
  let source: Source = $state('passphrase');
  let passphrase = $state('');
  let keyFile = $state('');
  const dialog = dialogWork();

  async function move(): Promise<void> {
    const given = { passphrase: { passphrase }, keychain: {}, file: { keyFile: keyFile.trim() } };
    const rotation = await api.moveKey({ source, ...given[source] });
    done?.(rotation);
  }
</script>

<div class="stack">
  <Segments label="Where the key comes from" choices={SOURCES} bind:value={() => source, (chosen) => (source = dialog?.busy ? source : chosen)} />
  <p class="small muted">{ABOUT[source]}</p>
</div>
{#key source}
  <Form {submit} {cancel} work={move}>
    {#if source === 'passphrase'}
      <NewPassphrase bind:value={passphrase} />
    {:else if source === 'file'}
      <PathField label="Key file" purpose="newKey" bind:value={keyFile} />
    {/if}
  </Form>
{/key}

<style>
  div {
    gap: 6px;
    text-align: start;
    width: 100%;
  }
</style>
