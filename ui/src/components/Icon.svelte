<script lang="ts">
  import { ICONS, type IconName } from '../lib/icons';

  let { name, size = 16, spin = false }: { name: IconName; size?: number; spin?: boolean } = $props();
</script>

<svg class:spin width={size} height={size} viewBox="0 0 16 16" aria-hidden="true"><path d={ICONS[name]} /></svg>

<style>
  svg {
    fill: none;
    flex: none;
    stroke: currentcolor;
    stroke-linecap: round;
    stroke-linejoin: round;
    stroke-width: 1.5;
    vertical-align: -2px;
  }

  @media (prefers-reduced-motion: no-preference) {
    .spin {
      animation: spin 1.4s linear infinite;
    }
  }

  @keyframes spin {
    to {
      rotate: 1turn;
    }
  }
</style>
