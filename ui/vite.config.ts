import { svelte } from '@sveltejs/vite-plugin-svelte';
import { svelteTesting } from '@testing-library/svelte/vite';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  plugins: [svelte(), svelteTesting()],
  // The content security policy allows no data: address.
  build: { assetsInlineLimit: 0, target: ['safari16', 'edge111'] },
  test: { environment: 'jsdom' },
});
