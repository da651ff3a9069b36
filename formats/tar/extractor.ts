import { type Extract, extract, type Header } from "tar-stream";
import type { Chunks } from "../../src/base/chunks.js";
import { damagedHeader, decodeText, FIELDS, padded, resealed, typeflagOf } from "./header.js";

type Entry = Extract extends AsyncIterable<infer Source> ? Source : never;

/** Latin-1 keeps the bytes of a name, whose encoding tar does not state. A v7 header has no magic. */
const OPTIONS: object = { filenameEncoding: "latin1", allowUnknownFormat: true };

/**
 * One pass of tar-stream over a tar. It is given no more than it is asked for, so data that nobody reads stays on the
 * disk, and tar-stream starts anew at the header after it.
 */
export class Extractor {
  private tar = started();
  /** Whether tar-stream waits for data rather than for a header. */
  private isInData = false;
  private unread: Entry | undefined;

  /** `longNames` are GNU's blocks before the header. `size` replaces the size that the header states. */
  async next(longNames: readonly Buffer[], block: Buffer, size: number): Promise<Header> {
    if (this.isInData) this.tar = started();
    for (const bytes of [...longNames, mended(block, size)]) this.tar.input.write(bytes);
    const entry: Entry = (await this.tar.entries.next().catch(() => Promise.reject(damagedHeader()))).value;
    const { header } = entry;
    if ([header.uid, header.gid, header.mode].some(Number.isNaN)) throw damagedHeader();
    this.isInData = header.size > 0;
    this.unread = entry;
    for (const key of ["uname", "gname"] as const)
      if (header[key].includes("\ufffd")) header[key] = decodeText(block.subarray(...FIELDS[key]));
    return header;
  }

  /** The content of an entry, from its stored bytes. Only the latest entry's passes through tar-stream, and only once. */
  async *content(header: Header, stored: Chunks): Chunks {
    const { tar, unread: entry } = this;
    if (entry?.header !== header || header.size === 0) return yield* stored;
    this.unread = undefined;
    const output = entry[Symbol.asyncIterator]();
    for await (const chunk of stored) {
      tar.input.write(chunk);
      yield (await output.next()).value;
    }
    await output.next();
    tar.input.write(Buffer.alloc(padded(header.size) - header.size));
    if (tar === this.tar) this.isInData = false;
  }
}

function started(): { input: Extract; entries: AsyncIterator<Entry> } {
  const input = extract(OPTIONS);
  return { input, entries: input[Symbol.asyncIterator]() };
}

/** Rewrites what tar-stream would misread in an old header: its type, its size, star's short prefix and a signed checksum. */
function mended(block: Buffer, size: number): Buffer {
  const copy = Buffer.from(block);
  if (block.toString("latin1", ...FIELDS.starMagic) === "tar\0") copy.fill(0, ...FIELDS.starTimes);
  const [start, end] = FIELDS.size;
  copy.fill(0, start, end).writeBigUInt64BE(BigInt(size), end - 8);
  copy[start] = 0x80;
  const typeflag = typeflagOf(block);
  return resealed(copy, "123456".includes(typeflag) ? typeflag : "0");
}
