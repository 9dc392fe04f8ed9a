/** An attachment that moves the keyboard, and so a screen reader, to what has just appeared. */
export function takeFocus(element: HTMLElement): void {
  element.focus({ preventScroll: true });
}

/** For when what holds the focus is about to go away. */
export const focusTitle = (): void => document.querySelector('h1')?.focus({ preventScroll: true });
