import { asApiError } from './shell';

/** One thing that the user asked for: whether it is under way, and why it failed. */
export class Task {
  busy: boolean = $state(false);
  error: string | null = $state(null);

  /** Does nothing while busy, so a double click acts once. */
  async run(work: () => Promise<unknown>): Promise<void> {
    if (this.busy) return;
    this.busy = true;
    this.error = null;
    try {
      await work();
    } catch (failure) {
      this.error = asApiError(failure).message;
    } finally {
      this.busy = false;
    }
  }
}
