<!-- A new vault takes its key from the keychain unasked. This is for a computer where that failed. -->
<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import type { Rotation } from '../../lib/protocol.generated';
  import { toast } from '../../lib/toast.svelte';
  import KeyForm from './KeyForm.svelte';

  function warn({ warnings }: Rotation): void {
    if (warnings.length > 0) toast.keep(`${warnings.join(' ')} Settings can change the master key.`);
  }
</script>

<EmptyState
  level={1}
  icon="key"
  title="Protect your vault"
  text="Lanyard encrypts your sign-ins. No keychain has answered, so choose where their key comes from."
>
  <KeyForm submit="Create the vault" done={warn} />
</EmptyState>
