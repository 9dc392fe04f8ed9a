<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import type { Service } from '../../lib/protocol.generated';
  import SetupForm from './SetupForm.svelte';

  let { service }: { service: Service } = $props();
</script>

{#if service.canSetUp}
  <div class="card panel"><SetupForm {service} /></div>
{:else}
  <EmptyState icon="sliders" title="{service.name} is not set up" text="Ask an admin to set it up. You can then make your account here." />
{/if}
