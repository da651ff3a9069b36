import { Socket } from "node:net";
import type { Readable, Writable } from "node:stream";
import { CHUNK_BYTES, EMPTY } from "./bytes.js";
import type { Device } from "./device.js";
import { explained, ioError } from "./io-error.js";

/** A pipe, a terminal or a socket. Its streams are first touched when they are used. */
export class StreamDevice implements Device {
  readonly seekable = false;
  /** Called when `isReady` may have become true. */
  readonly watchers = new Set<() => void>();
  private input: Readable | undefined;
  private output: Writable | undefined;

  constructor(
    readonly name: string,
    private readonly streams: {
      readonly input?: () => Readable;
      readonly output?: () => Writable;
      readonly owned?: Socket;
    },
  ) {}

  async read(_position: number, maxLength: number): Promise<Buffer> {
    const input = this.listen();
    for (;;) {
      if (input.errored) throw ioError(input.errored, this.name);
      const chunk: Buffer | null = input.read(Math.min(maxLength, input.readableLength, CHUNK_BYTES) || undefined);
      if (chunk) return chunk;
      if (input.readableEnded || input.destroyed) return this.confirmEnd();
      await new Promise<void>((wake) => {
        const once = (): void => void (this.watchers.delete(once) && wake());
        this.watchers.add(once);
      });
    }
  }

  async write(_position: number, bytes: Buffer): Promise<void> {
    this.output ??= this.streams.output?.().on("error", () => {});
    const written = new Promise<void>((done, fail) =>
      this.output?.write(bytes, (error) => (error ? fail(this.output?.errored ?? error) : done())),
    );
    await explained(this.name, written);
  }

  isReady(): boolean {
    const input = this.listen();
    // Reading nothing is what lets a stream notice its end.
    if (input.readableLength === 0) input.read(0);
    return input.readableLength > 0 || input.readableEnded || input.destroyed;
  }

  abort(): void {
    this.streams.owned?.resetAndDestroy();
  }

  async close(): Promise<void> {
    const { owned } = this.streams;
    if (owned && !owned.destroyed) await new Promise<void>((done) => owned.once("close", () => done()).destroySoon());
    // An open standard input would keep the process alive.
    this.input?.destroy();
  }

  /** libuv reports a reset that comes right behind data as an ordinary end. Writing nothing brings the error out. */
  private async confirmEnd(): Promise<Buffer> {
    if (this.streams.owned?.writable) await this.write(0, EMPTY);
    return EMPTY;
  }

  private listen(): Readable {
    if (this.input) return this.input;
    const input = this.streams.input?.() ?? new Socket();
    for (const event of ["readable", "end", "error", "close"]) {
      input.on(event, () => {
        if (event === "readable" && input.readableLength === 0) input.read(0);
        for (const watcher of [...this.watchers]) watcher();
      });
    }
    this.input = input;
    return input;
  }
}
