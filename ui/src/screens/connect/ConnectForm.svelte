<script lang="ts">
  import { tick } from 'svelte';
  import Checkbox from '../../components/Checkbox.svelte';
  import Icon from '../../components/Icon.svelte';
  import Notice from '../../components/Notice.svelte';
  import Permissions from '../../components/Permissions.svelte';
  import Segments from '../../components/Segments.svelte';
  import SetupSteps from '../../components/SetupSteps.svelte';
  import TextField from '../../components/TextField.svelte';
  import type { Choice } from '../../lib/choices';
  import { isMember, isOn } from '../../lib/parts';
  import type { Account, Provider, SignInMethod } from '../../lib/protocol.generated';
  import AdminRequest from './AdminRequest.svelte';
  import ConflictChoices from './ConflictChoices.svelte';
  import { inputsFor, problemWith, requestFrom, wordsFor, wordsForLender, type Input, type Lender, type Values } from './form';
  import type { SignInFlow } from './sign-in-flow.svelte';

  let { provider, account, lender, flow }: { provider: Provider; account?: Account; lender?: Lender; flow: SignInFlow } = $props();

  type Way = SignInMethod | 'borrow';

  let picked: Way | undefined = $state();
  let wasSubmitted = $state(false);
  let showsMore = $state(false);
  let form: HTMLFormElement | undefined = $state();
  const values: Values = $state({});
  const leftOut: Record<string, boolean> = $state({});

  const borrows = $derived(picked === 'borrow');
  const wanted = $derived(borrows ? 'token' : (picked ?? account?.method));
  const guide = $derived(provider.methods.find(({ method }) => method === wanted) ?? provider.methods[0]);
  const ways: Choice<Way>[] = $derived([
    ...provider.methods.map((each): Choice<Way> => [each.method, wordsFor(each).label]),
    ...(lender ? [['borrow', wordsForLender(lender).label] satisfies Choice<Way>] : []),
  ]);
  const inputs = $derived(guide ? inputsFor(provider, guide, account) : { main: [], more: [] });
  const main = $derived(inputs.main.filter(({ name }) => !(borrows && name === 'token')));
  const { more } = $derived(inputs);
  // An account that is there has its choice on its page.
  const parts = $derived(account?.parts ?? provider.parts.map((part) => ({ ...part, on: !leftOut[part.id] })));
  const chosen = $derived(parts.filter(({ on }) => on).map(({ id }) => id));
  const unneeded = $derived(parts.filter((part) => !isMember(part) && !isOn(parts, part)).flatMap(({ scopes }) => scopes));
  const permissions = $derived(provider.permissions.filter(({ scope }) => !unneeded.includes(scope)));
  const hasProblem = (input: Input): boolean => problemWith(input, values[input.name]) !== undefined;

  function pick(way: Way): void {
    [picked, wasSubmitted, flow.task.error] = [way, false, null];
  }

  async function submit(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    wasSubmitted = true;
    showsMore ||= more.some(hasProblem);
    if ([...main, ...more].some(hasProblem)) {
      await tick();
      form?.querySelector<HTMLElement>('[aria-invalid=true]')?.focus();
      return;
    }
    const sync = chosen.length === parts.length ? undefined : chosen.length > 0 ? chosen : ['none'];
    const subject = account ? { account: account.name } : { provider: provider.id, sync };
    await flow.start({ ...subject, method: guide?.method, ...requestFrom([...main, ...more], values) }, borrows);
  }

  // The waiting panel took the focus with it, and the reason for a failure may be out of sight.
  $effect(() => {
    if (flow.task.error) form?.querySelector<HTMLElement>('[type=submit]')?.focus();
  });
</script>

{#snippet fields(shown: Input[])}
  {#each shown as input (input.name)}
    <TextField
      name={input.name}
      label={input.label}
      help={input.help}
      secret={input.secret}
      placeholder={input.example}
      problem={wasSubmitted || values[input.name] ? problemWith(input, values[input.name]) : undefined}
      bind:value={values[input.name]}
    />
  {/each}
{/snippet}

{#if guide}
  {@const words = lender && borrows ? wordsForLender(lender) : wordsFor(guide)}
  <form class="card panel stack" novalidate onsubmit={submit} bind:this={form}>
    {#if ways.length > 1}
      <Segments label="How to sign in" choices={ways} bind:value={() => (borrows ? 'borrow' : guide.method), pick} />
    {/if}
    <p class="muted">{words.about}</p>
    {#if main.length > 0 && !borrows}<SetupSteps steps={guide.steps} redirectUri={guide.redirectUri} />{/if}
    {@render fields(main)}
    {#if guide.adminRequest}<AdminRequest text={guide.adminRequest} />{/if}
    {#if !account && parts.length > 0}
      <div class="asks stack" role="group" aria-labelledby="copied">
        <h2 id="copied">Copy to this computer</h2>
        {#each parts as { id, label, on } (id)}
          <Checkbox {label} bind:checked={() => on, (checked) => (leftOut[id] = !checked)} />
        {/each}
        {#if chosen.length === 0}<p class="small muted">Lanyard will only keep the account signed in, for your programs.</p>{/if}
      </div>
    {/if}
    {#if guide.method !== 'token' && permissions.length > 0}
      <div class="asks stack">
        <h2>Lanyard will ask for</h2>
        <Permissions label="Requested permissions" {permissions} isComplete={provider.permissionsComplete} />
      </div>
    {/if}
    {#if more.length > 0}
      <details bind:open={showsMore}>
        <summary>More options</summary>
        <div class="stack">
          {#if main.length === 0 && !borrows}<SetupSteps steps={guide.steps} redirectUri={guide.redirectUri} />{/if}
          {@render fields(more)}
        </div>
      </details>
    {/if}
    <Notice urgent text={flow.task.error} />
    <div class="row wrap">
      <button class="button primary" type="submit" aria-disabled={flow.task.busy}>
        {#if flow.task.busy}<Icon name="sync" size={14} spin />{/if}{words.submit}
      </button>
      {#if flow.task.error}<ConflictChoices {flow} />{/if}
    </div>
  </form>
{:else}
  <Notice tone="plain" text="This provider has no sign-in. Give it tokens with `lanyard add`." />
{/if}

<style>
  form {
    gap: 16px;
  }

  .asks {
    gap: 6px;
  }

  h2 {
    font-size: 13px;
    font-weight: 550;
  }
</style>
