import { RowhaulError } from "../base/error.js";
import { EMPTY } from "../io/bytes.js";
import type { CharacterCodec } from "../io/character-codecs.js";

const READ_BYTES = 64 << 10;
/** Half of the longest string that Node can make. */
const LONGEST_TEXT_BYTES = 256 << 20;

/** The buffered reading side of a File. */
export class FileReader {
  /** Of the first byte in the buffer. */
  position = 0;
  /** Whether a read has come up short. */
  hitEnd = false;
  private buffer: Buffer = EMPTY;

  constructor(
    private readonly name: string,
    private readonly read: (position: number, maxLength: number) => Promise<Buffer>,
    public codec: CharacterCodec,
  ) {}

  get hasBuffered(): boolean {
    return this.buffer.length > 0;
  }

  moveTo(position: number): void {
    const ahead = position - this.position;
    this.buffer = ahead >= 0 ? this.buffer.subarray(ahead) : EMPTY;
    this.position = position;
    this.hitEnd = false;
  }

  forget(): void {
    this.buffer = EMPTY;
  }

  /** The next bytes without taking them: at least `length`, unless the file ends. */
  async peek(length: number, readBytes = READ_BYTES): Promise<Buffer> {
    while (this.buffer.length < length) {
      const more = await this.read(this.position + this.buffer.length, readBytes);
      if (more.length === 0) break;
      this.buffer = this.buffer.length === 0 ? more : Buffer.concat([this.buffer, more]);
    }
    return this.buffer;
  }

  /** What has arrived, or else the next that does. */
  async some(maxLength: number): Promise<Buffer> {
    const bytes = this.take(Math.min(maxLength, (await this.peek(1, Math.max(READ_BYTES, maxLength))).length));
    this.hitEnd ||= bytes.length === 0;
    return bytes;
  }

  /** Passes up to `count` characters to `use`, in pieces. */
  async characters(count: number, use: (text: string) => void): Promise<void> {
    const { codec } = this;
    for (let left = count; left > 0; ) {
      const bytes = await this.peek(codec.lengthAt(await this.peek(codec.unit), 0) * Number(this.hasBuffered));
      this.hitEnd ||= bytes.length === 0;
      if (bytes.length === 0) return;
      let end = 0;
      for (; left > 0 && end < bytes.length && end + codec.lengthAt(bytes, end) <= bytes.length; left--)
        end += codec.lengthAt(bytes, end);
      const start = this.position;
      use(this.decode(this.take(end || bytes.length), start));
    }
  }

  /** The text before the first of some characters, and that character, which is null at the end of the file. */
  async until(terminators: readonly string[]): Promise<{ text: string; terminator: string | null }> {
    const { unit } = this.codec;
    const marks = terminators.map((terminator) => this.codec.encode(terminator) ?? EMPTY);
    const start = this.position;
    const parts: Buffer[] = [];
    for (let wanted = unit; ; ) {
      const bytes = await this.peek(wanted);
      const [at, found] = firstOf(bytes, marks, unit);
      if (found >= 0 || bytes.length < wanted) {
        parts.push(this.take(at));
        this.take(marks[found]?.length ?? 0);
        this.hitEnd ||= found < 0;
        return {
          text: this.decode(parts.length === 1 ? parts[0] : Buffer.concat(parts), start),
          terminator: terminators[found] ?? null,
        };
      }
      // The last bytes may begin a terminator.
      const kept = Math.min(
        bytes.length,
        Math.max(...marks.map(({ length }) => length)) - unit + (bytes.length % unit),
      );
      parts.push(this.take(bytes.length - kept));
      wanted = kept + 1;
      if (this.position - start <= LONGEST_TEXT_BYTES) continue;
      throw new RowhaulError(
        "LIMIT",
        `the text at byte ${start} is longer than 256 MiB`,
        "Read it in pieces with gets.",
        { place: { path: [this.name] } },
      );
    }
  }

  private take(length: number): Buffer {
    const bytes = this.buffer.subarray(0, length);
    this.buffer = this.buffer.subarray(length);
    this.position += length;
    return bytes;
  }

  private decode(bytes: Buffer, start: number): string {
    const text = this.codec.decode(bytes);
    if (typeof text === "string") return text;
    const remedy = "Open the file in its own encoding, or as bytes.";
    throw new RowhaulError("BAD_ENCODING", `the byte at offset ${start + text} is not valid text`, remedy, {
      place: { path: [this.name] },
    });
  }
}

/** Where the first of the marks starts, or the end, and which one it is. */
function firstOf(bytes: Buffer, marks: readonly Buffer[], unit: number): [at: number, mark: number] {
  let first: [number, number] = [bytes.length, -1];
  for (const [index, mark] of marks.entries()) {
    const before = bytes.subarray(0, first[0]);
    let at = mark.length === 0 ? -1 : before.indexOf(mark);
    while (at > 0 && at % unit !== 0) at = before.indexOf(mark, at + 1);
    if (at >= 0) first = [at, index];
  }
  return first;
}
