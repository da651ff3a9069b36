/** A session that a signal stops. */
export abstract class AbortableSession {
  /** Stops the running statement. */
  protected abstract readonly abort: () => void;
  private readonly listener = (): void => this.abort();
  private isListening = true;

  constructor(readonly signal: AbortSignal | undefined) {
    signal?.addEventListener("abort", this.listener);
  }

  /** Nobody could tell whether a commit that was cut off took effect. */
  async uninterrupted<T>(work: () => Promise<T>): Promise<T> {
    this.signal?.removeEventListener("abort", this.listener);
    try {
      return await work();
    } finally {
      if (this.isListening) this.signal?.addEventListener("abort", this.listener);
    }
  }

  /** The signal no longer stops the session. Call it when the session closes, or the signal keeps it alive. */
  ignoreAbort(): void {
    this.isListening = false;
    this.signal?.removeEventListener("abort", this.listener);
  }
}
