// Writes what yazl cannot: blocks that were deflated in parallel, owners, exact times, and entries that are copied.
import { crc32 } from "node:zlib";
import yauzl from "yauzl";
import { type Chunks, chunksOf, drain, observed } from "../../src/base/chunks.js";
import { misfit } from "../../src/base/error.js";
import type { PlannedEntry } from "../../src/files/archive.js";
import { portableId } from "../../src/files/owners.js";
import { EMPTY } from "../../src/io/bytes.js";
import { deflate } from "../../src/io/compression/deflate.js";
import { SIGNATURES } from "./directory.js";
import {
  dosDateAndTime,
  type ExtraField,
  formatExtraFields,
  idsField,
  OWNER_FIELDS,
  pack,
  TIME_FIELDS,
  timeFields,
  ZIP64,
} from "./extra-fields.js";
import { DEFLATE, REFERENCE, STORE } from "./methods.js";
import { UNIX, UTF8_NAME_FLAG } from "./names.js";
import type { ZipEntry, ZipReader } from "./zip-reader.js";

type Planned = PlannedEntry<ZipEntry>;

const MOST_32 = 0xffff_ffff;
const MOST_16 = 0xffff;
const DESCRIPTOR_FLAG = 8;
const ZIP64_VERSION = 45;
const TYPE_BITS = { file: 0o100000, directory: 0o040000, link: 0o120000, other: 0o100000 };

/** The data of an entry. Under DESCRIPTOR_FLAG, the numbers are right only once `data` has been read. */
interface Body {
  readonly flags: number;
  readonly method: number;
  readonly version: number;
  crc: number;
  size: number;
  storedSize: number;
  readonly data: Chunks;
  readonly localFields?: readonly ExtraField[];
}

/** A zip, with zip64 where it is needed. An entry whose content has not changed keeps its compressed bytes. */
export async function* writeZip(
  entries: AsyncIterable<Planned> | Iterable<Planned>,
  old?: ZipReader,
  jobs?: number,
): Chunks {
  let offset = 0;
  const counted = (chunks: Chunks): Chunks => observed(chunks, ({ length }) => (offset += length));
  const directory: Buffer[] = [];
  if (old) yield* counted(old.prefix());
  for await (const entry of entries) yield* counted(writeEntry(entry, await bodyOf(entry, jobs), offset, directory));
  const start = offset;
  for (const record of directory) offset += record.length;
  yield Buffer.concat([Buffer.concat(directory), endRecords(directory.length, start, offset, old?.comment ?? EMPTY)]);
}

async function* writeEntry(entry: Planned, body: Body, offset: number, directory: Buffer[]): Chunks {
  const { stored, changed } = entry;
  const name = stored?.record.fileNameRaw ?? Buffer.from(entry.type === "directory" ? `${entry.path}/` : entry.path);
  if (name.length > MOST_16) throw misfit(entry.path, "is too long a name for a zip", "Shorten it.");
  const flags = body.flags | ((stored?.record.generalPurposeBitFlag ?? UTF8_NAME_FLAG) & UTF8_NAME_FLAG);
  const [date, time] =
    stored && !changed.has("mtime")
      ? [stored.record.lastModFileDate, stored.record.lastModFileTime]
      : dosDateAndTime(entry.mtime);
  const common = (isZip64: boolean): Buffer =>
    pack([2, Math.max(body.version, isZip64 ? ZIP64_VERSION : 0)], [2, flags], [2, body.method], [2, time], [2, date]);
  const isLarge = (): boolean => Math.max(body.size, body.storedSize, entry.size ?? 0) >= MOST_32;
  const sizes = (known: boolean, wide: boolean): Buffer =>
    pack(
      [4, known ? body.crc : 0],
      [4, wide ? MOST_32 : known ? body.storedSize : 0],
      [4, wide ? MOST_32 : known ? body.size : 0],
    );

  const isKnown = (flags & DESCRIPTOR_FLAG) === 0;
  const local64 = isLarge()
    ? [{ id: ZIP64, data: pack([8, isKnown ? body.size : 0], [8, isKnown ? body.storedSize : 0]) }]
    : [];
  const localExtra = formatExtraFields([
    ...local64,
    ...extraFieldsOf(entry, body.localFields ?? stored?.record.extraFields),
  ]);
  yield Buffer.concat([
    pack([4, SIGNATURES.local]),
    common(isLarge()),
    sizes(isKnown, isLarge()),
    pack([2, name.length], [2, localExtra.length]),
    name,
    localExtra,
  ]);
  yield* body.data;
  const width = isLarge() ? 8 : 4;
  if (!isKnown) yield pack([4, SIGNATURES.descriptor], [4, body.crc], [width, body.storedSize], [width, body.size]);

  const wide = [...(isLarge() ? [body.size, body.storedSize] : []), ...(offset >= MOST_32 ? [offset] : [])];
  const central64 = wide.length > 0 ? [{ id: ZIP64, data: pack(...wide.map((value) => [8, value] as const)) }] : [];
  const extra = formatExtraFields([...central64, ...extraFieldsOf(entry, stored?.record.extraFields)]);
  const comment = stored?.record.fileCommentRaw ?? EMPTY;
  const keepsMode = stored !== undefined && !changed.has("mode");
  const attributes = keepsMode
    ? stored.record.externalFileAttributes
    : (TYPE_BITS[entry.type] | entry.mode) * 0x10000 + (entry.type === "directory" ? 0x10 : 0);
  const head = pack(
    [4, SIGNATURES.central],
    [2, keepsMode ? stored.record.versionMadeBy : (UNIX << 8) | ZIP64_VERSION],
  );
  const lengths = pack(
    [2, name.length],
    [2, extra.length],
    [2, comment.length],
    [2, 0],
    [2, stored?.record.internalFileAttributes ?? 0],
  );
  const tail = pack([4, attributes], [4, Math.min(offset, MOST_32)]);
  directory.push(
    Buffer.concat([head, common(wide.length > 0), sizes(true, isLarge()), lengths, tail, name, extra, comment]),
  );
}

async function bodyOf(entry: Planned, jobs?: number): Promise<Body> {
  const { stored, type } = entry;
  // A reference is written out, because the entry that it points to may be gone.
  if (stored && !entry.changed.has("content") && stored.record.compressionMethod !== REFERENCE) {
    const {
      generalPurposeBitFlag: flags,
      compressionMethod: method,
      versionNeededToExtract: version,
      crc32: crc,
      uncompressedSize: size,
      compressedSize: storedSize,
    } = stored.record;
    const { extraField, data } = await stored.raw();
    return { flags, method, version, crc, size, storedSize, data, localFields: localFieldsOf(extraField) };
  }
  const content = (): Chunks => (type === "link" ? chunksOf(Buffer.from(entry.linkTarget ?? "")) : entry.read());
  const numbers = { version: 20, crc: 0, size: 0, storedSize: 0 };
  const measured = (): Chunks =>
    observed(content(), (chunk) =>
      Object.assign(numbers, { crc: crc32(chunk, numbers.crc), size: numbers.size + chunk.length }),
    );
  if (entry.size === undefined || (entry.compress && entry.size > 0)) {
    const data = observed(deflate(measured(), jobs), ({ length }) => (numbers.storedSize += length));
    return Object.assign(numbers, { flags: DESCRIPTOR_FLAG, method: DEFLATE, data });
  }
  // Without compression, nothing but the header can tell a reader where the data ends.
  await drain(measured());
  return { ...numbers, storedSize: numbers.size, flags: 0, method: STORE, data: content() };
}

/** Aligning tools pad the local fields with bytes that are no field. */
function localFieldsOf(bytes: Buffer): ExtraField[] | undefined {
  try {
    return yauzl.parseExtraFields(bytes);
  } catch {
    return undefined;
  }
}

function extraFieldsOf(
  { changed, mtime, owner, group, stored }: Planned,
  old: readonly ExtraField[] = [],
): ExtraField[] {
  const newTime = changed.has("mtime");
  const newIds = changed.has("owner") || changed.has("group");
  const dropped = [ZIP64, ...(newTime ? TIME_FIELDS : []), ...(newIds ? OWNER_FIELDS : [])];
  return [
    ...(stored ? old.filter(({ id }) => !dropped.includes(id)) : []),
    ...(newTime ? timeFields(mtime) : []),
    ...(newIds ? [idsField(portableId(owner) ?? 0, portableId(group) ?? 0)] : []),
  ];
}

function endRecords(count: number, start: number, end: number, comment: Buffer): Buffer {
  const size = end - start;
  const parts: Buffer[] = [];
  if (count >= MOST_16 || end >= MOST_32) {
    parts.push(
      pack(
        [4, SIGNATURES.end64],
        [8, 44],
        [2, ZIP64_VERSION],
        [2, ZIP64_VERSION],
        [4, 0],
        [4, 0],
        [8, count],
        [8, count],
        [8, size],
        [8, start],
      ),
    );
    parts.push(pack([4, SIGNATURES.locator64], [4, 0], [8, end], [4, 1]));
  }
  const entries = Math.min(count, MOST_16);
  parts.push(
    pack(
      [4, SIGNATURES.end],
      [4, 0],
      [2, entries],
      [2, entries],
      [4, Math.min(size, MOST_32)],
      [4, Math.min(start, MOST_32)],
      [2, comment.length],
    ),
  );
  return Buffer.concat([...parts, comment]);
}
