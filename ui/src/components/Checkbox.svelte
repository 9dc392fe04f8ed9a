<script lang="ts">
  let { label, help, checked = $bindable() }: { label: string; help: string; checked: boolean } = $props();
</script>

<label>
  <input type="checkbox" bind:checked />
  <span>{label}<br /><span class="small muted">{help}</span></span>
</label>

<style>
  label {
    display: flex;
    gap: 10px;
  }

  input {
    accent-color: var(--accent);
    flex: none;
    height: 16px;
    margin-top: 3px;
    width: 16px;
  }
</style>
