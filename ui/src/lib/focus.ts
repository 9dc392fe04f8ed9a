/** An attachment that moves the keyboard, and so a screen reader, to what has just appeared. */
export function takeFocus(element: HTMLElement): void {
  element.focus({ preventScroll: true });
}
