import { mount } from 'svelte';
import App from './App.svelte';
import { closeWindow, followShell } from './lib/shell';
import { store } from './lib/store.svelte';
import './styles/theme.css';
import './styles/base.css';
import './styles/controls.css';

mount(App, { target: document.body });
void followShell((update) => store.receive(update));

document.addEventListener('keydown', (event) => {
  if (event.ctrlKey && event.key === 'w') void closeWindow();
});

// The webview's own menu offers Back and Reload, which mean nothing here. Text keeps Copy and Paste.
document.addEventListener('contextmenu', (event) => {
  if (!(event.target instanceof HTMLInputElement) && getSelection()?.isCollapsed) event.preventDefault();
});
