// A zip that is cut short has lost its directory, and a search then finds that of a zip within it or before it.
import { type ByteSource, readRange } from "../../src/io/bytes.js";
import { LOCAL_BYTES } from "./positions.js";

const LOCAL = "PK\x03\x04";
/** An entry, a directory, and a data descriptor or the mark of a split zip. */
const STARTS = [LOCAL, "PK\x01\x02", "PK\x07\x08"];
const LONGEST_LOCAL = LOCAL_BYTES + 2 * 0xffff;
/** Deflate puts this much before data that it leaves as it is. */
const BLOCK_HEADER_BYTES = 5;

/** Whether a record of a zip starts at the position, even if it is cut. */
export async function zipGoesOn(source: ByteSource, position: number): Promise<boolean> {
  if (position >= (await source.length())) return false;
  const head = (await readRange(source, position, LOCAL.length)).toString("latin1");
  return STARTS.some((start) => start.startsWith(head));
}

/** Whether the file starts with an entry, or the position is the content of one, as it may be after a self-extractor. */
export async function followsEntries(source: ByteSource, position: number): Promise<boolean> {
  if (await zipGoesOn(source, 0)) return true;
  const length = Math.min(position, LONGEST_LOCAL + BLOCK_HEADER_BYTES);
  const before = await readRange(source, position - length, length);
  for (let at = before.indexOf(LOCAL); at >= 0 && at + LOCAL_BYTES < length; at = before.indexOf(LOCAL, at + 1)) {
    const gap = length - (at + LOCAL_BYTES + before.readUInt16LE(at + 26) + before.readUInt16LE(at + 28));
    if (gap === 0 || gap === BLOCK_HEADER_BYTES) return true;
  }
  return false;
}
