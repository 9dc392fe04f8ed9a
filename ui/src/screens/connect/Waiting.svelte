<script lang="ts">
  import { onMount } from 'svelte';
  import CopyButton from '../../components/CopyButton.svelte';
  import ExternalLink from '../../components/ExternalLink.svelte';
  import Icon from '../../components/Icon.svelte';
  import Notice from '../../components/Notice.svelte';
  import RelativeTime from '../../components/RelativeTime.svelte';
  import TextField from '../../components/TextField.svelte';
  import { takeFocus } from '../../lib/focus';
  import { hostOf } from '../../lib/format';
  import type { SignIn } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import { Task } from '../../lib/task.svelte';
  import type { SignInFlow } from './sign-in-flow.svelte';

  let { signIn, providerName, flow }: { signIn: SignIn; providerName: string; flow: SignInFlow } = $props();

  const hasRedirect = $derived(signIn.method === 'browser' && !signIn.polled);
  // On a paired device too, the redirect goes to a loopback where no daemon listens.
  const mustPaste = $derived(hasRedirect && (store.pairedWith !== null || signIn.needsPaste));
  // Bound, or any redraw would close it again.
  let isPasting = $derived(mustPaste);
  let pasted = $state('');
  const paste = new Task();

  // A provider that refuses the redirect shows that only on its own page.
  const HINT_AFTER_MS = 60_000;
  let isLate = $state(false);
  onMount(() => {
    const timer = setTimeout(() => (isLate = true), HINT_AFTER_MS);
    return () => clearTimeout(timer);
  });

  function submit(event: SubmitEvent): void {
    event.preventDefault();
    void paste.run(() => flow.paste(pasted));
  }
</script>

<section class="card panel stack">
  <div class="centre stack">
    <h2 tabindex="-1" {@attach takeFocus}>
      {signIn.userCode ? `Enter this code at ${providerName}` : 'Finish signing in with your browser'}
    </h2>
    {#if signIn.userCode}<p class="code">{signIn.userCode}</p>{/if}
    <p class="muted">
      {mustPaste ? 'Allow access, then paste the address below.' : 'Lanyard carries on as soon as you allow access.'}
      This sign-in ends <RelativeTime time={signIn.expiresAt} />.
    </p>
    <div class="row wrap">
      {#if signIn.url}
        <ExternalLink url={signIn.url} kind={signIn.userCode ? 'button primary' : 'button'}>
          {signIn.userCode ? `Open ${hostOf(signIn.url)}` : 'Open the page again'}<Icon name="external" size={14} />
        </ExternalLink>
      {/if}
      {#if signIn.userCode}<CopyButton text={signIn.userCode} what="code" />{/if}
      {#if signIn.url}<CopyButton text={signIn.url} what="link" />{/if}
      <button class="button quiet" onclick={() => flow.cancel()}>Cancel</button>
    </div>
  </div>
  {#if signIn.needsPaste}
    {#each signIn.warnings as warning, index (index)}<Notice tone="warn" text={warning} />{/each}
  {/if}
  {#if isLate && signIn.redirectUri}
    <Notice
      tone="plain"
      text={`Did the provider show an error about the redirect? Register \`${signIn.redirectUri}\` with the app there. If it wants the same port every time, set \`redirect_uri\` in the provider’s manifest.`}
    />
  {/if}
  {#if hasRedirect}
    <details bind:open={isPasting}>
      <summary>{mustPaste ? 'Finish on this device' : 'Using a browser on another computer?'}</summary>
      <form class="stack" onsubmit={submit}>
        <TextField
          name="redirect"
          label="Address that the browser ended at"
          help="{mustPaste ? '' : 'Open the link there and allow access. '}The last page fails to load; paste its whole address here."
          problem={paste.error ?? undefined}
          bind:value={pasted}
        />
        <div><button class="button" aria-disabled={paste.busy}>Finish signing in</button></div>
      </form>
    </details>
  {/if}
</section>

<style>
  .centre {
    align-items: center;
    padding: 20px 0;
    text-align: center;
  }

  .centre .row {
    justify-content: center;
  }

  h2 {
    font-size: 17px;
  }

  .code {
    background: var(--hover);
    border-radius: var(--radius);
    font: 600 36px var(--mono);
    letter-spacing: 0.1em;
    padding: 14px 24px;
    user-select: all;
  }

  details {
    border-top: 1px solid var(--line);
    padding-top: 14px;
  }
</style>
