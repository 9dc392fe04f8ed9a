import { api } from '../../lib/api.generated';
import type { IdentifierQuery } from '../../lib/protocol.generated';
import { asApiError } from '../../lib/shell';

/** Each question reaches the service, so it waits for a pause in the typing. */
const PAUSE_MS = 500;

/** A new account's identifier: suggested from an email address until the user types one, and checked with the service. */
export class Identifier {
  value: string = $state('');
  /** The rule that it breaks. */
  problem: string | undefined = $state();
  isTaken: boolean = $state(false);

  #service: string;
  #isTyped = false;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #round = 0;

  constructor(service: string) {
    this.#service = service;
  }

  type(identifier: string, problem: string | undefined): void {
    this.#isTyped = identifier.trim() !== '';
    this.#reset(identifier, problem);
    if (this.#isTyped && !problem) this.#askSoon({ identifier });
  }

  /** Null for an address that is not whole yet. */
  suggestFrom(email: string | null): void {
    if (this.#isTyped) return;
    this.#reset('');
    if (email) this.#askSoon({ email });
  }

  /** Drops the question that is waiting or under way. */
  stop(): void {
    clearTimeout(this.#timer);
    this.#round += 1;
  }

  #reset(value: string, problem?: string): void {
    this.stop();
    [this.value, this.problem, this.isTaken] = [value, problem, false];
  }

  #askSoon(query: IdentifierQuery): void {
    this.#timer = setTimeout(() => void this.#ask(query), PAUSE_MS);
  }

  async #ask(query: IdentifierQuery): Promise<void> {
    const round = this.#round;
    try {
      const { identifier, available } = await api.checkIdentifier(this.#service, query);
      if (round !== this.#round) return;
      if (query.email) this.value = identifier;
      this.isTaken = !available;
    } catch (failure) {
      // Any other failure is reported when the form is sent.
      const { code, message } = asApiError(failure);
      if (round === this.#round && code === 'invalid_request') this.problem = message;
    }
  }
}
