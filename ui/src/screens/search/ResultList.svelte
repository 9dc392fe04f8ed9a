<!-- Only the rows in sight are in the page, so its length costs nothing. The search field drives it. -->
<script lang="ts">
  import ItemText from '../../components/ItemText.svelte';
  import RelativeTime from '../../components/RelativeTime.svelte';
  import { hasText } from '../../lib/items';
  import type { Item } from '../../lib/protocol.generated';

  const ROW = 56;
  const SPARE_ROWS = 6;
  const READ_AHEAD = 40;

  interface Props {
    id: string;
    items: Item[];
    isWhole: boolean;
    selected: number;
    open: (index: number) => void;
    more: () => void;
  }

  let { id, items, isWhole, selected, open, more }: Props = $props();
  let list: HTMLElement | undefined = $state();
  let top = $state(0);
  let height = $state(0);

  const first = $derived(Math.max(0, Math.floor(top / ROW) - SPARE_ROWS));
  const end = $derived(Math.min(items.length, Math.ceil((top + height) / ROW) + SPARE_ROWS));
  const inSight = $derived(Array.from({ length: Math.max(0, end - first) }, (_, offset) => first + offset));
  // A screen reader needs the selected row even when it has been scrolled away.
  const indexes = $derived(inSight.includes(selected) ? inSight : [...inSight, selected].sort((a, b) => a - b));

  $effect(() => {
    if (end + READ_AHEAD > items.length) more();
  });

  export function reveal(index: number): void {
    if (!list) return;
    list.scrollTop = Math.min(index * ROW, Math.max(list.scrollTop, (index + 1) * ROW - height));
    top = list.scrollTop;
  }
</script>

<div
  {id}
  class="scroller"
  role="listbox"
  aria-label="Results"
  tabindex="-1"
  bind:this={list}
  bind:clientHeight={height}
  onscroll={({ currentTarget }) => (top = currentTarget.scrollTop)}
>
  <div class="rows" style:height="{items.length * ROW}px">
    {#each indexes as index (index)}
      {@const item = items[index]}
      {#if item}
        <button
          id="{id}-{index}"
          class="row"
          class:opens={item.url ?? hasText(item)}
          role="option"
          tabindex="-1"
          aria-selected={index === selected}
          aria-posinset={index + 1}
          aria-setsize={isWhole ? items.length : -1}
          style:top="{index * ROW}px"
          style:height="{ROW}px"
          onmousedown={(event) => event.preventDefault()}
          onclick={() => open(index)}
        >
          <ItemText {item} />
          <span class="time small muted">{#if item.updatedAt}<RelativeTime time={item.updatedAt} />{/if}</span>
        </button>
      {/if}
    {/each}
  </div>
</div>

<style>
  /* No card: without a GPU, clipping to round corners makes each frame of a scroll several times slower. */
  .scroller {
    flex: 1 1 0;
    margin: -4px 0 0;
    min-height: 170px;
    overflow-y: auto;
  }

  .rows {
    position: relative;
  }

  button {
    border-radius: 8px;
    cursor: default;
    padding: 0 12px;
    position: absolute;
    width: 100%;
  }

  .opens {
    cursor: pointer;
  }

  button:hover {
    background: var(--hover);
  }

  button[aria-selected='true'] {
    background: var(--accent-soft);
    box-shadow: inset 0 0 0 1px var(--accent);
  }

  .time {
    flex: none;
    margin-left: 4px;
  }
</style>
