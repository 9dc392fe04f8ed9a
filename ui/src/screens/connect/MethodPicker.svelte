<script lang="ts">
  import type { SignInMethod } from '../../lib/protocol.generated';
  import { METHODS } from './form';

  interface Props {
    methods: SignInMethod[];
    chosen: SignInMethod;
    pick: (method: SignInMethod) => void;
  }

  let { methods, chosen, pick }: Props = $props();
</script>

<div class="row wrap" role="radiogroup" aria-label="How to sign in">
  {#each methods as method (method)}
    <label class:chosen={method === chosen}>
      <input type="radio" name="method" checked={method === chosen} onchange={() => pick(method)} />
      {METHODS[method].label}
    </label>
  {/each}
</div>

<style>
  div {
    align-self: flex-start;
    background: var(--hover);
    border-radius: 9px;
    gap: 2px;
    padding: 3px;
  }

  label {
    border-radius: 6px;
    color: var(--muted);
    font-size: 13px;
    font-weight: 550;
    padding: 4px 11px;
    position: relative;
  }

  .chosen {
    background: var(--surface);
    box-shadow: 0 0 0 1px var(--line-strong);
    color: var(--text);
  }

  /* The real control lies over its label, so the keyboard and its focus ring work as usual. */
  input {
    appearance: none;
    border-radius: inherit;
    cursor: pointer;
    height: 100%;
    inset: 0;
    position: absolute;
    width: 100%;
  }
</style>
