import { api } from '../../lib/api.generated';
import type { Event, SignIn, SignInRequest } from '../../lib/protocol.generated';
import { Task } from '../../lib/task.svelte';
import { openOrExplain } from '../../lib/toast.svelte';

/** One sign-in from its start to its end. With no `signIn`, the form is shown. */
export class SignInFlow {
  signIn: SignIn | null = $state.raw(null);
  readonly task = new Task();
  /** How the last try ended, when its person turned out to have an account already. */
  conflict: SignIn | null = $state.raw(null);
  readonly #wantedScopes: () => string[];
  #isClosed = false;
  #request: SignInRequest = {};
  #borrows = false;

  /** With `borrows`, the token is that of the provider's lender. */
  constructor(wantedScopes: () => string[] = () => []) {
    this.#wantedScopes = wantedScopes;
  }

  start(request: SignInRequest, borrows = false): Promise<void> {
    return this.task.run(async () => {
      const wanted = this.#wantedScopes();
      const scopes = wanted.length > 0 && { scopes: [...wanted, ...(request.scopes ?? [])] };
      this.#request = { onConflict: 'ask', canPaste: true, ...request, ...scopes };
      this.#borrows = borrows;
      this.#take(await (borrows ? api.borrowSignIn : api.startSignIn)(this.#request));
      if (this.#isClosed) return this.cancel();
      if (this.signIn?.state !== 'waiting') return;
      // The device code comes first: a browser on top of it would hide what the user must type.
      if (this.signIn.method === 'browser' && this.signIn.url) openOrExplain(this.signIn.url);
      // Its end may have been announced before its id was known here.
      await this.#catchUp();
    });
  }

  /** The last request once more, with the user's answer to its conflict. */
  retry(answer: SignInRequest): Promise<void> {
    this.signIn = null;
    return this.start({ ...this.#request, ...answer }, this.#borrows);
  }

  async paste(url: string): Promise<void> {
    if (this.signIn) this.#update(await api.pasteRedirect(this.signIn.id, { url: url.trim() }));
  }

  cancel(): void {
    if (this.signIn?.state !== 'waiting') return;
    // One that cannot be cancelled has ended already, or will time out.
    api.cancelSignIn(this.signIn.id).catch(() => undefined);
    this.signIn = null;
  }

  /** The user left the screen. */
  close(): void {
    this.#isClosed = true;
    this.cancel();
  }

  receive(event: Event): void {
    if (event.type === 'signInChanged') this.#update(event.signIn);
    else if (event.type === 'reload') void this.#catchUp();
  }

  async #catchUp(): Promise<void> {
    const waiting = this.signIn;
    if (waiting?.state !== 'waiting') return;
    const lost: SignIn = {
      ...waiting,
      state: 'failed',
      error: { code: 'sign_in_failed', message: 'The sign-in was interrupted. Start it again.' },
    };
    this.#update(await api.getSignIn(waiting.id).catch(() => lost));
  }

  #update(signIn: SignIn): void {
    if (this.signIn?.id === signIn.id && this.signIn.state === 'waiting') this.#take(signIn);
  }

  #take(signIn: SignIn): void {
    this.signIn = signIn.state === 'failed' ? null : signIn;
    this.conflict = signIn.alreadyConnectedAs ? signIn : null;
    this.task.error = signIn.error?.message ?? null;
  }
}
