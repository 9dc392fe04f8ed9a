import { mount } from 'svelte';
import App from './App.svelte';
import { followInput } from './lib/input';
import { followShell } from './lib/shell';
import { store } from './lib/store.svelte';
import './styles/theme.css';
import './styles/base.css';
import './styles/controls.css';

mount(App, { target: document.body });
void followShell((update) => store.receive(update));
followInput();
