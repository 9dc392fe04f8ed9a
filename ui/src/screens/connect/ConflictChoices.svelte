<!-- What the user may have meant, when the person who signed in already has an account. -->
<script lang="ts">
  import type { SignInFlow } from './sign-in-flow.svelte';

  let { flow }: { flow: SignInFlow } = $props();

  const { conflict } = $derived(flow);
  const existing = $derived(conflict?.alreadyConnectedAs ?? undefined);
</script>

{#if conflict?.method === 'token'}
  <button type="button" class="button" onclick={() => flow.retry({ onConflict: 'keepBoth' })}>Keep both</button>
{:else if conflict?.method === 'browser'}
  <button type="button" class="button" onclick={() => flow.retry({ selectAccount: true })}>Sign in as someone else</button>
{/if}
{#if conflict?.error}
  <button type="button" class="button" onclick={() => flow.retry({ account: existing, name: undefined })}>
    Replace the login of <bdi>{existing}</bdi>
  </button>
{/if}
