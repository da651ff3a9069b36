import { connect } from "node:net";
import type pg from "pg";
import type { Submittable } from "pg";
import type { Address } from "../../src/database/address.js";
import { Exchange, type Wire } from "./exchange.js";
import { openClient } from "./open-client.js";
import type { TextRow } from "./queries.js";

const CANCEL_REQUEST = 80_877_102;
const CANCEL_WAIT_MS = 2000;

/** One connection to a server. */
export class Session {
  /** Finishes what the last user of the connection left running. */
  leftover: (() => Promise<void>) | undefined;
  hasStandardStrings = true;
  private readonly abort = (): void => this.destroy();

  private constructor(
    private readonly client: pg.Client,
    private readonly signal?: AbortSignal,
  ) {
    // A running statement is told of the error, and so is the next one.
    client.on("error", () => {});
    client.connection.on("parameterStatus", ({ parameterName, parameterValue }: Record<string, string>) => {
      if (parameterName === "standard_conforming_strings") this.hasStandardStrings = parameterValue === "on";
    });
    signal?.addEventListener("abort", this.abort);
  }

  static async open(address: Address, signal?: AbortSignal): Promise<Session> {
    return openClient(address, async (client, logIn) => {
      signal?.throwIfAborted();
      const session = new Session(client, signal);
      await logIn().catch((error: unknown) => {
        session.destroy();
        throw error;
      });
      return session;
    });
  }

  async submit<T extends Submittable>(work: T): Promise<{ work: T }> {
    const { leftover } = this;
    this.leftover = undefined;
    await leftover?.();
    return { work: this.client.query(work) };
  }

  async exchange(send: (wire: Wire) => void): Promise<{ exchange: Exchange; rows: TextRow[] }> {
    const { work } = await this.submit(new Exchange(send));
    return { exchange: work, rows: await work.receive() };
  }

  /** The extended protocol takes one statement, so nothing can ride along behind a semicolon. */
  run(text: string, ...values: (string | null)[]): Promise<{ exchange: Exchange; rows: TextRow[] }> {
    return this.exchange((wire) => {
      wire.parse({ text });
      wire.bind({ values });
      wire.execute({});
    });
  }

  /** Nobody could tell whether a commit that was cut off took effect. */
  async uninterrupted<T>(work: () => Promise<T>): Promise<T> {
    this.signal?.removeEventListener("abort", this.abort);
    try {
      return await work();
    } finally {
      this.signal?.addEventListener("abort", this.abort);
    }
  }

  async close(): Promise<void> {
    if (this.leftover) return this.destroy();
    await this.client.end().catch(() => {});
    this.signal?.removeEventListener("abort", this.abort);
  }

  /** The server notices a closed socket only when it next uses it, so a running statement is cancelled too. */
  private destroy(): void {
    this.signal?.removeEventListener("abort", this.abort);
    const { host, port, connection, processID, secretKey } = this.client as pg.Client &
      Record<"processID" | "secretKey", number | null>;
    if (processID !== null && secretKey !== null && !connection.stream.destroyed) {
      const request = Buffer.alloc(16);
      for (const [index, word] of [16, CANCEL_REQUEST, processID, secretKey].entries())
        request.writeInt32BE(word, index * 4);
      const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
      socket.on("error", () => {}).setTimeout(CANCEL_WAIT_MS, () => socket.destroy());
      socket.end(request).resume();
    }
    connection.stream.destroy();
  }
}
