<!-- A synced mail, as plain text. Nothing in it is a link or is loaded. -->
<script lang="ts">
  import Dialog from '../../components/Dialog.svelte';
  import ExternalLink from '../../components/ExternalLink.svelte';
  import Facts, { type Fact } from '../../components/Facts.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import { api } from '../../lib/api.generated';
  import { clockTime, hostOf, shortDate } from '../../lib/format';
  import { titleOf } from '../../lib/items';
  import { Live } from '../../lib/live.svelte';
  import type { Item } from '../../lib/protocol.generated';

  let { item, close }: { item: Item; close: () => void } = $props();
  const mail = new Live<{ text: string | null }>();
  const inWords = (value: unknown): string => [value].flat().filter((each) => typeof each === 'string').join(', ');
  const facts: Fact[] = $derived(
    Object.entries({
      From: item.author,
      To: item.fields.to,
      Cc: item.fields.cc,
      Date: item.updatedAt && [shortDate(item.updatedAt), clockTime(item.updatedAt)],
      Attached: item.fields.attachments,
    }).flatMap(([term, value]): Fact[] => (inWords(value) ? [[term, inWords(value)]] : [])),
  );

  $effect(() => {
    const { account, collection, externalId } = item;
    void mail.read(async () => ({ text: await api.getItemText({ account, collection, externalId }) }));
  });
</script>

<Dialog title={titleOf(item)} {close}>
  <!-- It takes the focus, so that the dialog opens at its top and the arrow keys scroll. -->
  <!-- svelte-ignore a11y_no_noninteractive_tabindex -->
  <article class="stack" tabindex="0">
    <Facts {facts} />
    <Notice urgent text={mail.error} />
    {#if mail.value?.text}
      <p class="text" dir="auto">{mail.value.text}</p>
    {:else if mail.value}
      <p class="muted">This mail has no text.</p>
    {:else if !mail.error}
      <Loading />
    {/if}
  </article>
  <div class="row buttons">
    {#if item.url}<ExternalLink url={item.url} kind="button">Open at {hostOf(item.url)}</ExternalLink>{/if}
    <button class="button primary" onclick={close}>Close</button>
  </div>
</Dialog>

<style>
  article {
    max-height: calc(100vh - 190px);
    outline: none;
    overflow-wrap: anywhere;
    overflow-y: auto;
    user-select: text;
    -webkit-user-select: text;
  }

  .text {
    border-top: 1px solid var(--line);
    padding-top: 12px;
    white-space: pre-wrap;
  }

  .buttons {
    justify-content: flex-end;
  }
</style>
