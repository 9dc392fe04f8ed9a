<script lang="ts">
  let { label, on, set }: { label: string; on: boolean; set: (on: boolean) => void } = $props();
</script>

<button type="button" role="switch" aria-label={label} aria-checked={on} onclick={() => set(!on)}></button>

<style>
  button {
    background: var(--line-strong);
    border-radius: 11px;
    flex: none;
    height: 22px;
    position: relative;
    width: 38px;
  }

  button::after {
    background: #fff;
    border-radius: 50%;
    content: '';
    height: 18px;
    inset: 2px;
    position: absolute;
    width: 18px;
  }

  [aria-checked='true'] {
    background: var(--accent);
  }

  [aria-checked='true']::after {
    background: var(--on-accent);
    left: 18px;
  }
</style>
