// What keys and clicks do on every screen.
import { closeWindow, quit, zoom } from './shell';

const ZOOMS = [0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 1.75, 2];
const ZOOM_STEPS: Partial<Record<string, number>> = { '+': 1, '=': 1, '-': -1, '0': 0 };

let factor = ZOOMS.find((each) => String(each) === localStorage.getItem('zoom')) ?? 1;

function press(event: KeyboardEvent): void {
  if (!(event.ctrlKey || event.metaKey) || event.altKey) return;
  const step = ZOOM_STEPS[event.key];
  if (event.key === 'w') void closeWindow();
  else if (event.key === 'q') void quit();
  else if (step !== undefined) {
    event.preventDefault();
    factor = step === 0 ? 1 : (ZOOMS[ZOOMS.indexOf(factor) + step] ?? factor);
    localStorage.setItem('zoom', String(factor));
    void zoom(factor);
  }
}

/** The first click of a double click may have put another control under the pointer. */
function ignoreStrayClicks(): void {
  let first: [HTMLElement, string] | null = null;
  const click = (event: MouseEvent): void => {
    const button = event.target instanceof Element ? event.target.closest('button') : null;
    if (event.detail <= 1) first = button && [button, button.innerText];
    else if (button && (first?.[0] !== button || first[1] !== button.innerText)) {
      event.preventDefault();
      event.stopImmediatePropagation();
    }
  };
  document.addEventListener('click', click, { capture: true });
}

export function followInput(): void {
  if (factor !== 1) void zoom(factor);
  document.addEventListener('keydown', press);
  ignoreStrayClicks();
  // The webview's own menu offers Back and Reload, which mean nothing here. Text keeps Copy and Paste.
  document.addEventListener('contextmenu', (event) => {
    if (!(event.target instanceof HTMLInputElement) && getSelection()?.isCollapsed) event.preventDefault();
  });
}
