<!-- A password or a calendar's address, and the accounts that it connects. -->
<script lang="ts">
  import { onMount, tick } from 'svelte';
  import Form from '../../components/Form.svelte';
  import Icon from '../../components/Icon.svelte';
  import SetupSteps from '../../components/SetupSteps.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import type { Content, Way } from '../../lib/protocol.generated';
  import AccountRow from './AccountRow.svelte';
  import { connectInTurn, type Round } from './connect-in-turn';
  import { edited, hasServer, type Edits } from './edits';
  import ServerFields from './ServerFields.svelte';

  interface Props {
    way: Way;
    feed?: string;
    isFirst: boolean;
    onconnected: (contents: Content[]) => void;
  }

  let { way, feed, isFirst, onconnected }: Props = $props();

  let secret = $state('');
  let edits: Edits = $state({});
  let connected: Round['connected'] = $state.raw({});
  let isFinished = $state(false);
  let card: HTMLElement;
  const leftOut: Record<string, boolean> = $state({});

  const isPassword = $derived(way.kind === 'password');
  const isByHand = $derived(isPassword && !way.accounts.some(hasServer));
  const lacksUser = $derived(isPassword && !way.accounts.some(({ fields }) => fields.user));
  const accounts = $derived(isPassword ? way.accounts.map((account) => edited(account, edits)) : way.accounts);
  const done = $derived(accounts.filter(({ provider }) => connected[provider]));
  const open = $derived(accounts.filter((account) => !done.includes(account)));
  const hasChoice = $derived(accounts.filter(hasServer).length > 1);
  const possible = $derived(open.filter((account) => !isPassword || hasServer(account)));
  const wanted = $derived(possible.filter(({ provider }) => !(hasChoice && leftOut[provider])));

  // With steps to read or a warning to see, the screen stays at its top.
  onMount(async () => {
    await tick();
    if (!isFirst || way.steps.length > 0 || way.accounts.some(({ server }) => server?.doubtful)) return;
    card.querySelector<HTMLElement>('form > :not(details) :is(.input, [type=submit])')?.focus({ preventScroll: true });
  });

  async function connect(): Promise<void> {
    if (wanted.length === 0) throw new Error(hasChoice ? 'Tick what to connect.' : 'Type a mail server or a calendar server.');
    const token = way.kind === 'givenFeed' ? (feed ?? '') : secret;
    const round = await connectInTurn(wanted, done, token, api.startSignIn);
    connected = { ...connected, ...round.connected };
    onconnected(done.flatMap(({ brings }) => brings));
    if (round.problem) throw new Error(round.problem);
    [isFinished, secret] = [true, ''];
    await tick();
    card.querySelector('h2')?.focus();
  }
</script>

<section class="card panel stack" aria-label={way.title} bind:this={card}>
  <h2 tabindex="-1">{isFinished ? 'Connected' : way.title}</h2>
  {#if done.length > 0 || (isPassword && !isByHand)}
    <ul class="stack">
      {#each isFinished || isByHand ? done : accounts as account (account.provider)}
        {@const { provider } = account}
        <AccountRow
          {account}
          isAlone={accounts.length === 1}
          connection={connected[provider]}
          bind:wanted={() => (hasChoice ? !leftOut[provider] : undefined), (isWanted) => (leftOut[provider] = !isWanted)}
        />
      {/each}
    </ul>
  {/if}
  {#if isFinished}
    <p class="small muted">Lanyard is making its copy now, and will keep it up to date.</p>
  {:else}
    <SetupSteps steps={way.steps} />
    <Form submit={done.length > 0 ? 'Try again' : 'Connect'} work={connect}>
      {#if isByHand}
        <ServerFields accounts={open} bind:edits asksUser />
      {:else if lacksUser}
        <TextField name="user" label="User name" help="Often your email address." required bind:value={edits.user} />
      {/if}
      {#if way.kind !== 'givenFeed'}<TextField name="secret" label={way.secretLabel} secret required bind:value={secret} />{/if}
      <p class="about row small muted"><Icon name="lock" size={14} /><span class="grow">{way.about}</span></p>
      {#if isPassword && !isByHand}
        <details>
          <summary>Server settings</summary>
          <div class="stack"><ServerFields accounts={open} bind:edits asksUser={!lacksUser} /></div>
        </details>
      {/if}
    </Form>
  {/if}
</section>

<style>
  section {
    --gap: 12px;
    padding: 16px 20px;
  }

  ul {
    gap: 8px;
  }

  .about {
    align-items: flex-start;
    margin-top: -4px;
  }

  .about :global(svg) {
    margin-top: 2px;
  }
</style>
