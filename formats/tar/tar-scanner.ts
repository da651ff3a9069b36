import type { Header } from "tar-stream";
import { checkLimit, type Limits } from "../../src/base/archive-limits.js";
import { RowhaulError } from "../../src/base/error.js";
import { type ByteSource, readRange, streamRange } from "../../src/io/bytes.js";
import { corruptArchive } from "../../src/io/io-error.js";
import { hasTarChecksum, signatureOf } from "../../src/io/signatures.js";
import { Extractor } from "./extractor.js";
import { BLOCK, damagedHeader, FIELDS, padded, resealed, sizeAt, typeflagOf } from "./header.js";
import { type PaxRecord, parsePax, paxBytes, paxText } from "./pax.js";
import { checkSparseMap, gnuSparseMap, paxSparseMap, type SparseMap } from "./sparse.js";

/** One member of a tar, with its extension headers applied. Offsets are in the uncompressed archive. */
export interface Member {
  readonly header: Header;
  readonly typeflag: string;
  /** Tar does not say what its names are in. */
  readonly name: Buffer;
  readonly linkname: Buffer;
  /** The global records, then its own. */
  readonly records: readonly PaxRecord[];
  readonly followsGlobals: boolean;
  readonly sparse: SparseMap | undefined;
  readonly start: number;
  readonly dataStart: number;
  readonly dataEnd: number;
}

type Bytes = Pick<ByteSource, "read">;

/** Links, devices, folders and pipes have no data, whatever size they state. */
const WITHOUT_DATA = "23456";

/** What most writers round a tar up to. Some fill it with what was in their buffer. */
const RECORD = 20 * BLOCK;

/** Whether it is the rest of an entry that begins in an earlier volume. */
export function isContinued({ typeflag, records }: Member): boolean {
  return typeflag === "M" || paxBytes(records, "GNU.volume.filename") !== undefined;
}

/**
 * Reads the headers of a tar in order, and then the source to its very end. With `remark`, no entry may be missed: it
 * reads on into tars that were joined to this one, and insists on an end marker. Some writers leave that out, but
 * without it a tar that is cut between two entries looks whole.
 */
export async function* scanTar(
  source: Bytes,
  limits: Limits,
  remark?: (text: string) => void,
  extractor = new Extractor(),
): AsyncIterable<Member> {
  const globals = new Map<string, Buffer>();
  let extensions: PaxRecord[] = [];
  let longNames: Buffer[] = [];
  let [start, position, count] = [0, 0, 0];
  const take = async (length: number, known?: Buffer): Promise<Buffer> => {
    checkLimit(limits, "maxHeader", position + length - start);
    const bytes = known?.length === length ? known : await readRange(source, position, length);
    if (bytes.length < length) throw corruptArchive("the tar is cut short");
    position += length;
    return bytes;
  };
  for (;;) {
    const first = await source.read(position, BLOCK);
    const isAtEnd =
      first.length === 0 && position === start && position > 0 && (await source.read(position - 1, 1)).length === 1;
    if (isAtEnd && !remark) return;
    if (isAtEnd) {
      const remedy = "Get the file again. If it is whole, unpack it with tar and import the folder.";
      throw new RowhaulError("CORRUPT_ARCHIVE", "the tar may be cut short: its end marker is missing", remedy);
    }
    const block = await take(BLOCK, first);
    const isExtended = extensions.length > 0 || longNames.length > 0;
    // tar-stream passes over blocks of zeros wherever they are, and knows no end of a tar but that of its input.
    if (!hasTarChecksum(block)) {
      if (isExtended || block.some(Boolean)) throw damagedHeader();
      const next = await nextTar(source, position, remark);
      if (next === undefined) return;
      start = position = next;
      globals.clear();
      continue;
    }
    checkLimit(limits, "maxEntries", ++count / 4);
    const typeflag = typeflagOf(block);
    if ("xXgLKAV".includes(typeflag)) {
      const length = checkedSize(sizeAt(block, FIELDS.size[0]));
      const body = await take(padded(length));
      const bytes = body.subarray(0, length);
      if ("LK".includes(typeflag) && length > 0) longNames.push(resealed(Buffer.from(block), typeflag), body);
      if ("xX".includes(typeflag)) extensions = extensions.concat(parsePax(bytes));
      if (typeflag === "g") for (const [key, value] of parsePax(bytes)) globals.set(key, value);
      if (typeflag === "g" && !isExtended) start = position;
      continue;
    }
    const records = [...globals, ...extensions];
    const hasData = !WITHOUT_DATA.includes(typeflag) && (typeflag !== "1" || isExtended);
    // tar-stream would take the first digits of a size that has other signs in it, and so cut the file.
    const size = hasData ? Number(paxText(records, "size") ?? sizeAt(block, FIELDS.size[0])) : 0;
    const header = await extractor.next(longNames, block, checkedSize(size));
    const gnuMap = typeflag === "S" ? await gnuSparseMap(block, () => take(BLOCK)) : undefined;
    const dataEnd = position + size;
    const sparse = gnuMap ?? (await paxSparseMap(extensions, () => take(BLOCK)));
    if (sparse) checkSparseMap(sparse, dataEnd - position);
    const name =
      paxBytes(records, "GNU.sparse.name") ?? paxBytes(records, "path") ?? Buffer.from(header.name, "latin1");
    const linkname = paxBytes(records, "linkpath") ?? Buffer.from(header.linkname ?? "", "latin1");
    yield {
      header,
      typeflag,
      name,
      linkname,
      records,
      followsGlobals: globals.size > 0,
      sparse,
      start,
      dataStart: position,
      dataEnd,
    };
    start = position = padded(dataEnd);
    [extensions, longNames] = [[], []];
  }
}

function checkedSize(size: number): number {
  if (Number.isSafeInteger(size) && size >= 0) return size;
  throw damagedHeader();
}

/** Reads what follows the first block of an end marker. Resolves to the position of another tar, if one is to be read. */
async function nextTar(source: Bytes, from: number, remark?: (text: string) => void): Promise<number | undefined> {
  let start = from;
  for await (const chunk of streamRange(source, from)) {
    const zeros = chunk.findIndex(Boolean);
    start += zeros < 0 ? chunk.length : zeros;
    if (zeros >= 0) break;
  }
  const first = start - (start % BLOCK);
  let end = first;
  for (let block = await readRange(source, end, BLOCK); block.length > 0; block = await readRange(source, end, BLOCK)) {
    const isHeader = block.length === BLOCK && hasTarChecksum(block);
    // One block of zeros with data after it is a header that was wiped.
    const isWiped = first === from && block.length === BLOCK;
    if (remark && end === first && isHeader && !isWiped) return first;
    const isMissed =
      end === first ? isWiped || signatureOf(block) : isHeader && end >= Math.ceil(from / RECORD) * RECORD;
    if (remark && isMissed) {
      const remedy = "Get the file again. If it is several archives in one, import each by itself.";
      throw new RowhaulError("CORRUPT_ARCHIVE", "the tar goes on after its end marker", remedy);
    }
    end += block.length;
  }
  if (end > start) remark?.(`the ${end - start} bytes after its end marker are not a tar, and are passed over`);
  return undefined;
}
