// tar-stream gives a sparse file as it is stored, without its holes.
import type { Chunks } from "../../src/base/chunks.js";
import { CHUNK_BYTES } from "../../src/io/bytes.js";
import { BLOCK, damagedHeader, sizeAt } from "./header.js";
import type { PaxRecord } from "./pax.js";

/** The parts of a file that are stored, as offset and length in turn. The rest is zeros. */
export interface SparseMap {
  readonly size: number;
  readonly parts: readonly number[];
}

type NextBlock = () => Promise<Buffer>;

/** Old GNU: four parts in the header, and 21 in each block that follows it. */
export async function gnuSparseMap(header: Buffer, nextBlock: NextBlock): Promise<SparseMap> {
  const parts: number[] = [];
  for (let [block, start, count] = [header, 386, 4]; ; [block, start, count] = [await nextBlock(), 0, 21]) {
    for (let at = start; at < start + count * 24 && block[at] !== 0; at += 24) {
      parts.push(sizeAt(block, at), sizeAt(block, at + 12));
    }
    if (block[start + count * 24] === 0) return { size: sizeAt(header, 483), parts };
  }
}

/** Versions 0.0 and 0.1 have the map in the records, and 1.0 in lines before the data. Undefined for an ordinary file. */
export async function paxSparseMap(
  records: readonly PaxRecord[],
  nextBlock: NextBlock,
): Promise<SparseMap | undefined> {
  const values = (...keys: string[]): string[] =>
    records.filter(([key]) => keys.some((name) => key === `GNU.sparse.${name}`)).map(([, value]) => String(value));
  const [size] = values("realsize", "size");
  if (size === undefined) return undefined;
  if (values("major")[0] !== "1")
    return {
      size: Number(size),
      parts: values("map", "offset", "numbytes")
        .flatMap((list) => list.split(","))
        .filter(Boolean)
        .map(Number),
    };
  const numbers: number[] = [];
  for (let rest = ""; !(numbers.length > 2 * numbers[0]); ) {
    const lines = (rest + (await nextBlock()).toString("latin1")).split("\n");
    rest = lines.pop() ?? "";
    if (rest.length > BLOCK) throw damagedHeader();
    numbers.push(...lines.map(Number));
  }
  return { size: Number(size), parts: numbers.slice(1, 1 + 2 * numbers[0]) };
}

export function checkSparseMap({ size, parts }: SparseMap, storedBytes: number): void {
  let [end, stored] = [0, 0];
  for (let index = 0; index < parts.length; index += 2) {
    if (!(parts[index] >= end && parts[index + 1] >= 0)) throw damagedHeader();
    end = parts[index] + parts[index + 1];
    stored += parts[index + 1];
  }
  if (![size, ...parts.slice(-2)].every(Number.isSafeInteger) || end > size || stored !== storedBytes)
    throw damagedHeader();
}

/** `stored` gives a range of the stored bytes. */
export async function* expandSparse(
  { size, parts }: SparseMap,
  stored: (start: number, end: number) => Chunks,
): Chunks {
  let [written, taken] = [0, 0];
  for (let index = 0; index <= parts.length; index += 2) {
    const [offset = size, length = 0] = parts.slice(index, index + 2);
    for (; written < offset; written += Math.min(CHUNK_BYTES, offset - written))
      yield Buffer.alloc(Math.min(CHUNK_BYTES, offset - written));
    yield* stored(taken, taken + length);
    taken += length;
    written += length;
  }
}
