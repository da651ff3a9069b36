import { EOL } from "node:os";
import { closedError, quoted, RowhaulError } from "../base/error.js";
import { CHUNK_BYTES } from "../io/bytes.js";
import { CODECS, type FileEncoding } from "../io/character-codecs.js";
import type { Device, OpenMode } from "../io/device.js";
import { Queue } from "../io/queue.js";
import { FileReader } from "./file-reader.js";

/** An open file, socket or standard stream. Positions and lengths are in bytes, from 0. Iterating gives its lines. */
export interface File extends AsyncIterable<string>, AsyncDisposable {
  readonly name: string;
  readonly encoding: FileEncoding;
  readonly seekable: boolean;
  /** Whether a read has met the end. A seek clears it. */
  readonly eof: boolean;
  /** The character that ended the last line, word or terminated read, or null if the end of the file did. */
  readonly terminator: string | null;
  /** One character, or null at the end. */
  getc(): Promise<string | null>;
  /** `maxLength` characters, or fewer at the end. */
  gets(maxLength: number): Promise<string>;
  /** A line without its LF or CRLF, or null at the end. */
  getln(): Promise<string | null>;
  /** Skips spaces and tabs, and reads up to the next space, tab or end of line. Null at the end. */
  getwd(): Promise<string | null>;
  /** The text before a character, which is read too. Null at the end. */
  getTerminatedString(terminator: string): Promise<string | null>;
  /** Passes over `count` characters, or fewer at the end. */
  skip(count: number): Promise<void>;
  /** `maxLength` bytes, or fewer at the end, whatever the encoding. */
  readBytes(maxLength: number): Promise<Uint8Array>;
  /** The remaining bytes as they arrive. */
  chunks(): AsyncIterable<Uint8Array>;
  /** Whether there is more to read. It may wait for a peer. */
  hasNext(): Promise<boolean>;
  /** Whether a read would start without waiting. */
  inputReady(): boolean;
  /** Writes text in the file's encoding, or bytes as they are. */
  write(data: string | Uint8Array): Promise<void>;
  writeln(text?: string): Promise<void>;
  /** Copies the remaining bytes, or `maxLength` of them, and resolves to their number. */
  copyTo(target: File, maxLength?: number): Promise<number>;
  flush(): Promise<void>;
  length(): Promise<number>;
  /** A position inside a character moves on to the next one. */
  seek(position: number): Promise<void>;
  tell(): number;
  /** Cuts the file, or extends it with zeros. */
  truncate(length: number): Promise<void>;
  close(): Promise<void>;
}

const WRITE_BYTES = 64 << 10;

export class BufferedFile implements File {
  terminator: string | null = null;
  isClosed = false;
  private readonly reader: FileReader;
  private readonly reading = new Queue();
  /** A socket's reads and writes must not wait for each other. */
  private readonly writing: Queue;
  private pending: Buffer[] = [];
  private pendingBytes = 0;

  constructor(
    readonly device: Device,
    readonly mode: OpenMode,
    public encoding: FileEncoding,
    private readonly onClose?: () => void,
  ) {
    const read = async (position: number, maxLength: number): Promise<Buffer> =>
      device.read?.(position, maxLength) ?? this.refuse("read");
    this.reader = new FileReader(device.name, read, CODECS[encoding]);
    this.writing = device.seekable ? this.reading : new Queue();
  }

  get name(): string {
    return this.device.name;
  }

  get seekable(): boolean {
    return this.device.seekable;
  }

  get eof(): boolean {
    return this.reader.hitEnd;
  }

  setEncoding(encoding: FileEncoding): void {
    this.encoding = encoding;
    this.reader.codec = CODECS[encoding];
  }

  async getc(): Promise<string | null> {
    return (await this.gets(1)) || null;
  }

  gets(maxLength: number): Promise<string> {
    return this.read(async () => {
      let all = "";
      await this.reader.characters(checked(maxLength), (text) => (all += text));
      return all;
    });
  }

  getln(): Promise<string | null> {
    return this.read(() => this.until(["\n"], true));
  }

  getwd(): Promise<string | null> {
    return this.read(async () => {
      let word: string | null;
      do word = await this.until([" ", "\t", "\n"], true);
      while (word === "" && this.terminator !== "\n");
      return word;
    });
  }

  async getTerminatedString(terminator: string): Promise<string | null> {
    if ([...terminator].length !== 1)
      throw new RowhaulError("VALUE_RANGE", `${quoted(terminator)} is not a terminator`, "Give one character.");
    return this.read(() => this.until([terminator], false));
  }

  skip(count: number): Promise<void> {
    return this.read(() => this.reader.characters(checked(count), () => {}));
  }

  readBytes(maxLength: number): Promise<Uint8Array> {
    return this.read(async () => {
      const parts: Buffer[] = [];
      for (let left = checked(maxLength); left > 0; left -= parts[parts.length - 1].length || left) {
        parts.push(await this.reader.some(Math.min(left, CHUNK_BYTES)));
      }
      return Buffer.concat(parts);
    });
  }

  async *chunks(maxLength = Number.POSITIVE_INFINITY): AsyncIterable<Buffer> {
    for (let left = checked(maxLength); left > 0; ) {
      const chunk = await this.read(() => this.reader.some(Math.min(left, CHUNK_BYTES)));
      if (chunk.length === 0) return;
      left -= chunk.length;
      yield Buffer.from(chunk);
    }
  }

  hasNext(): Promise<boolean> {
    return this.read(async () => (await this.reader.peek(1)).length > 0);
  }

  inputReady(): boolean {
    return this.mode.reads && !this.isClosed && (this.reader.hasBuffered || (this.device.isReady?.() ?? true));
  }

  async *[Symbol.asyncIterator](): AsyncIterator<string> {
    for (let line = await this.getln(); line !== null; line = await this.getln()) yield line;
  }

  async write(data: string | Uint8Array): Promise<void> {
    const bytes = typeof data === "string" ? this.reader.codec.encode(data) : Buffer.from(data);
    if (!bytes) {
      throw new RowhaulError(
        "VALUE_RANGE",
        `${quoted(String(data))} cannot be written as ${this.encoding}`,
        "Choose another encoding.",
        { place: { path: [this.name] } },
      );
    }
    await this.change(async () => {
      if (!this.seekable) return this.device.write?.(0, bytes);
      if (this.mode.appends && this.pendingBytes === 0) this.reader.moveTo(await this.deviceLength());
      this.reader.forget();
      this.reader.moveTo(this.reader.position + bytes.length);
      this.pending.push(bytes);
      this.pendingBytes += bytes.length;
      if (this.pendingBytes >= WRITE_BYTES) await this.drain();
    });
  }

  writeln(text = ""): Promise<void> {
    return this.write(text + (this.mode.isText ? EOL : "\n"));
  }

  async copyTo(target: File, maxLength?: number): Promise<number> {
    let copied = 0;
    for await (const chunk of this.chunks(maxLength)) {
      await target.write(chunk);
      copied += chunk.length;
    }
    return copied;
  }

  flush(): Promise<void> {
    return this.whenDrained(this.writing, async () => this.device.flush?.());
  }

  length(): Promise<number> {
    return this.whenDrained(this.writing, () => this.deviceLength());
  }

  seek(position: number): Promise<void> {
    return this.whenDrained(this.writing, async () => {
      const { reader } = this;
      if (!this.seekable) this.refuse("moved in");
      reader.moveTo(checked(position, Number.MAX_SAFE_INTEGER));
      if (!this.mode.reads || this.encoding === "bytes" || position === 0) return;
      if (position % reader.codec.unit !== 0) reader.moveTo(position + 1);
      while (reader.codec.continuesAt(await reader.peek(reader.codec.unit), 0))
        reader.moveTo(reader.position + reader.codec.unit);
    });
  }

  tell(): number {
    if (this.isClosed) throw closedError("file");
    return this.seekable ? this.reader.position : this.refuse("moved in");
  }

  truncate(length: number): Promise<void> {
    return this.change(async () => {
      await this.drain();
      this.reader.forget();
      await ((this.seekable && this.device.truncate?.(checked(length, Number.MAX_SAFE_INTEGER))) ||
        this.refuse("truncated"));
    });
  }

  close(): Promise<void> {
    return this.writing.add(async () => {
      if (this.isClosed) return;
      this.isClosed = true;
      this.onClose?.();
      await this.drain().finally(() => this.device.close());
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private async until(terminators: readonly string[], dropsReturn: boolean): Promise<string | null> {
    const { text, terminator } = await this.reader.until(terminators);
    this.terminator = terminator;
    if (terminator === null) return text || null;
    return dropsReturn && terminator === "\n" && text.endsWith("\r") ? text.slice(0, -1) : text;
  }

  private read<T>(work: () => Promise<T>): Promise<T> {
    return this.whenDrained(this.reading, () => (this.mode.reads ? work() : this.refuse("read")));
  }

  private change(work: () => Promise<void>): Promise<void> {
    return this.writing.add(async () => {
      if (this.isClosed) throw closedError("file");
      return this.mode.writes ? work() : this.refuse("written");
    });
  }

  private whenDrained<T>(queue: Queue, work: () => Promise<T>): Promise<T> {
    return queue.add(async () => {
      if (this.isClosed) throw closedError("file");
      if (this.pendingBytes > 0) await this.drain();
      return work();
    });
  }

  private async drain(): Promise<void> {
    const bytes = Buffer.concat(this.pending);
    [this.pending, this.pendingBytes] = [[], 0];
    if (bytes.length > 0) await this.device.write?.(this.reader.position - bytes.length, bytes);
  }

  private async deviceLength(): Promise<number> {
    return (this.seekable && this.device.length?.()) || this.refuse("measured");
  }

  private refuse(participle: string): never {
    throw new RowhaulError("IO", `this file cannot be ${participle}`, "Check its mode, and whether it is seekable.", {
      place: { path: [this.name] },
    });
  }
}

function checked(count: number, most = Number.POSITIVE_INFINITY): number {
  if (count >= 0 && count <= most && Math.floor(count) === count) return count;
  throw new RowhaulError("VALUE_RANGE", `${count} is not a length or a position`, "Give a whole number from 0.");
}
