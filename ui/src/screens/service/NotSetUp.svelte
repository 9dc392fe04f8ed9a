<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import { api } from '../../lib/api';
  import { Live } from '../../lib/live.svelte';
  import type { Service, User } from '../../lib/protocol.generated';
  import SetupForm from './SetupForm.svelte';

  let { service }: { service: Service } = $props();
  // Those who may list the users may set a service up.
  const users = new Live<User[]>();
  void users.read(api.users);
</script>

{#if users.value}
  <div class="card panel"><SetupForm {service} /></div>
{:else if users.isForbidden}
  <EmptyState icon="sliders" title="{service.name} is not set up" text="Ask an admin to set it up. You can then make your account here." />
{:else if users.error}
  <Notice urgent text={users.error} />
{:else}
  <Loading />
{/if}
