import yauzl from "yauzl";
import { checkLimit, type Limits } from "../../src/base/archive-limits.js";
import { messageOf, quoted, RowhaulError } from "../../src/base/error.js";
import { type ByteSource, readRange, windowed } from "../../src/io/bytes.js";
import { corruptArchive } from "../../src/io/io-error.js";
import { placeSplit, placeWrapped, WRAP } from "./positions.js";
import { followsEntries, zipGoesOn } from "./unlisted.js";

export const SIGNATURES = {
  local: 0x04034b50,
  central: 0x02014b50,
  descriptor: 0x08074b50,
  end: 0x06054b50,
  end64: 0x06064b50,
  locator64: 0x07064b50,
};

const END_BYTES = 22;
const LOCATOR_BYTES = 20;
const END64_BYTES = 56;
/** How far from the end of the file the end record may lie, with its comment and any bytes after it. */
const SEARCH_BYTES = 1 << 20;
const COUNT_WRAP = 1 << 16;

/** What the end record says. */
export interface ZipBounds {
  /** The position of the directory. */
  readonly start: number;
  readonly size: number;
  /** Where the zip itself says that the directory is. */
  readonly offset: number;
  readonly count: number;
  readonly isZip64: boolean;
  /** The number of pieces before the one with the end record. */
  readonly disk: number;
  readonly end: number;
  readonly comment: Buffer;
}

/** Finds a zip by its end record, whatever bytes stand before or after it. */
export async function findZip(source: ByteSource, endsBy?: number): Promise<ZipBounds | undefined> {
  const length = endsBy ?? (await source.length());
  const tailStart = Math.max(0, length - SEARCH_BYTES);
  const tail = await readRange(source, tailStart, length - tailStart);
  const find = (before: number): number => (before < 0 ? -1 : tail.lastIndexOf("PK\x05\x06", before, "latin1"));
  for (let at = find(tail.length - END_BYTES); at >= 0; at = find(at - 1)) {
    const at64 = at - LOCATOR_BYTES - END64_BYTES;
    const isZip64 =
      at64 >= 0 &&
      tail.readUInt32LE(at - LOCATOR_BYTES) === SIGNATURES.locator64 &&
      tail.readUInt32LE(at64) === SIGNATURES.end64;
    const [count, size, offset] = isZip64
      ? [32, 40, 48].map((field) => Number(tail.readBigUInt64LE(at64 + field)))
      : [tail.readUInt16LE(at + 10), tail.readUInt32LE(at + 12), tail.readUInt32LE(at + 16)];
    const disk = isZip64 ? tail.readUInt32LE(at64 + 16) : tail.readUInt16LE(at + 4);
    const start = tailStart + (isZip64 ? at64 : at) - size;
    const end = at + END_BYTES + tail.readUInt16LE(at + 20);
    if (end > tail.length) continue;
    const comment = tail.subarray(at + END_BYTES, end);
    const bounds = { start, size, offset, count, isZip64, disk, end: tailStart + end, comment };
    // The directory of a split zip may start in an earlier piece.
    if (start < 0 && disk > 0 && end === tail.length) return bounds;
    if (start < (disk > 0 ? 0 : offset)) continue;
    const signature = (await readRange(source, start, 4)).readUInt32LE();
    if (size === 0 ? offset === start : signature === SIGNATURES.central) return bounds;
  }
  return undefined;
}

export async function earlierPieces(lastPiece: ByteSource): Promise<number> {
  return Math.min((await findZip(lastPiece))?.disk ?? 0, COUNT_WRAP);
}

class ZipView extends yauzl.RandomAccessReader {
  constructor(private readonly source: Pick<ByteSource, "read">) {
    super();
  }

  override read(
    buffer: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null) => void,
  ): void {
    readRange(this.source, position, length).then(
      (bytes) => done(bytes.copy(buffer, offset) === length ? null : new Error("unexpected end of file")),
      done,
    );
  }
}

export interface ZipDirectory extends ZipBounds {
  readonly isSplit: boolean;
  /** Their offsets are positions in the source. */
  readonly records: readonly yauzl.Entry[];
  localHeader(record: yauzl.Entry): Promise<yauzl.LocalFileHeader>;
}

/** Zips that `cat` has joined count as one. */
export async function readDirectory(source: ByteSource, limits: Limits): Promise<ZipDirectory> {
  const bounds = await findZip(source);
  if (!bounds) throw corruptArchive("the zip is cut short: it has no directory");
  const last = await readRecords(source, bounds, limits);
  const parts = [last.records];
  let earliest = last;
  for (let count = last.records.length; !last.isSplit; ) {
    const earlier = await zipBefore(source, firstEntryOf(earliest));
    if (!earlier) break;
    earliest = await readRecords(source, earlier, limits);
    count += earliest.records.length;
    checkLimit(limits, "maxEntries", count + parts.push(earliest.records));
  }
  // Offsets that count from the start of the file show that a zip knows of the bytes before it.
  const followsOthers = !last.isSplit && (earliest.start - earliest.offset) % WRAP !== 0;
  if ((followsOthers && (await followsEntries(source, firstEntryOf(earliest)))) || (await zipGoesOn(source, last.end)))
    throw corruptArchive("the zip is cut short: it has entries that no directory lists");
  return parts.length > 1 ? { ...last, records: parts.reverse().flat() } : last;
}

/** The zip that ends at a position, but for the zeros that fill a tape's block. */
async function zipBefore(source: ByteSource, position: number): Promise<ZipBounds | undefined> {
  const bounds = await findZip(source, position);
  if (!bounds || bounds.disk > 0) return undefined;
  return (await readRange(source, bounds.end, position - bounds.end)).some(Boolean) ? undefined : bounds;
}

export function firstEntryOf({ start, records }: ZipDirectory): number {
  return records.reduce((least, record) => Math.min(least, record.relativeOffsetOfLocalHeader), start);
}

async function readRecords(source: ByteSource, bounds: ZipBounds, limits: Limits): Promise<ZipDirectory> {
  const { start, size, offset, count, isZip64, disk, end } = bounds;
  if (start < 0) throw lastPiece(source, disk);
  try {
    const near = windowed(source);
    // The count may have wrapped, so the directory's size says where it ends.
    const zip = new yauzl.ZipFile(
      new ZipView(near),
      start,
      end,
      Number.POSITIVE_INFINITY,
      "",
      false,
      true,
      false,
      false,
    );
    checkLimit(limits, "maxEntries", count);
    const records: yauzl.Entry[] = [];
    for await (const record of size > 0 ? zip.eachEntry() : []) {
      checkLimit(limits, "maxEntries", records.push(record));
      if (Number(zip.readEntryCursor) >= start + size) break;
    }
    const isCounted = isZip64
      ? [records.length]
      : [records.length % COUNT_WRAP, Math.min(records.length, COUNT_WRAP - 1)];
    if (!isCounted.includes(count))
      throw new Error(`it has ${records.length > count ? "more" : "fewer"} entries than it says`);
    if (disk > 0) {
      await placeSplit(near, records).catch(() => Promise.reject(lastPiece(source, disk)));
    } else {
      const isWrapped = !isZip64 && start - offset >= WRAP;
      const base = isWrapped ? (start - offset) % WRAP : start - offset;
      for (const record of records) record.relativeOffsetOfLocalHeader += base;
      if (isWrapped) await placeWrapped(near, records, start);
    }
    return {
      ...bounds,
      isSplit: disk > 0,
      records,
      localHeader: (record) => zip.readLocalFileHeaderPromise(record).catch((error) => Promise.reject(zipError(error))),
    };
  } catch (error) {
    throw zipError(error);
  }
}

function lastPiece({ name }: ByteSource, disk: number): RowhaulError {
  const first = quoted(`${/([^/\\ ]*)\.zip$/i.exec(name)?.[1] ?? ""}.z01`);
  if (/^(s3|https?):\/\/[^›]*$/i.test(name)) {
    const remedy = "Download all the pieces, or give their folder in S3.";
    return new RowhaulError("UNSUPPORTED", `this is the last of the ${disk + 1} pieces of a zip`, remedy);
  }
  const problem = `the zip is in ${disk + 1} pieces, and ${first} or another is missing or damaged`;
  return new RowhaulError("CORRUPT_ARCHIVE", problem, "Put all the pieces in one folder, and import from there.");
}

function zipError(error: unknown): unknown {
  if (error instanceof RowhaulError) return error;
  const detail = messageOf(error);
  if (/encryption/.test(detail))
    return new RowhaulError("UNSUPPORTED", detail, "Unpack the archive with another tool.");
  return corruptArchive(`the zip is damaged (${detail})`, error);
}
