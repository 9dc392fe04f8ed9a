<script lang="ts">
  import Avatar from '../../components/Avatar.svelte';
  import Notice from '../../components/Notice.svelte';
  import { api } from '../../lib/api.generated';
  import { navigation } from '../../lib/navigation.svelte';
  import { Task } from '../../lib/task.svelte';

  const task = new Task();

  const connect = (): Promise<void> => navigation.goAfter(() => api.connectSandbox().then(() => ({ name: 'accounts' })));
</script>

<section class="row" aria-label="Sandbox">
  <Avatar provider="sandbox" name="Sandbox" />
  <div class="grow">
    <h2>Just looking?</h2>
    <p class="small muted">The sandbox is a pretend provider. It needs no account and no network.</p>
  </div>
  <button class="button" aria-disabled={task.busy} onclick={() => task.run(connect)}>Try the sandbox</button>
</section>
<Notice urgent text={task.error} />

<style>
  section {
    border: 1px dashed var(--line-strong);
    border-radius: var(--radius);
    gap: 12px;
    padding: 14px;
  }
</style>
