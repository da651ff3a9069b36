// Finds the entries of a zip whose offsets are not positions. Such zips list their entries in the order of the file.
import type { Entry } from "yauzl";
import { type ByteSource, readRange } from "../../src/io/bytes.js";

export const WRAP = 2 ** 32;
export const LOCAL_BYTES = 30;
/** What may lie before a local header: nothing, the mark of a split zip, or a data descriptor. */
const GAPS = [0, 16, 4, 12, 24, 20];

type Bytes = Pick<ByteSource, "read">;

/** The offsets of a split zip count from the start of each piece, which no longer shows once they are joined. */
export async function placeSplit(source: Bytes, records: readonly Entry[]): Promise<void> {
  let end = 0;
  for (const record of records) {
    const positions = GAPS.map((gap) => end + gap);
    end = (await place(source, record, positions)) + record.compressedSize;
  }
}

/** Without zip64, offsets and sizes lose what is beyond 32 bits. The distances between the entries give it back. */
export async function placeWrapped(source: Bytes, records: readonly Entry[], directory: number): Promise<void> {
  let previous: { record: Entry; end: number } | undefined;
  const stretchPrevious = (next: number): void => {
    if (!previous) return;
    const { record, end } = previous;
    record.compressedSize += Math.max(0, Math.floor((next - end) / WRAP)) * WRAP;
    if (record.compressionMethod === 0 && record.compressedSize >= WRAP)
      record.uncompressedSize = record.compressedSize;
  };
  for (const record of records) {
    const positions: number[] = [];
    for (let at = record.relativeOffsetOfLocalHeader; at < directory; at += WRAP)
      if (at >= (previous?.end ?? 0)) positions.push(at);
    const end = (await place(source, record, positions)) + record.compressedSize;
    stretchPrevious(record.relativeOffsetOfLocalHeader);
    previous = { record, end };
  }
  stretchPrevious(directory);
}

/** Gives a record the first position that has its local header, and returns where its data starts. */
async function place(source: Bytes, record: Entry, positions: readonly number[]): Promise<number> {
  for (const position of positions) {
    const header = await readRange(source, position, LOCAL_BYTES + record.fileNameRaw.length);
    if (header.toString("latin1", 0, 4) !== "PK\x03\x04" || !header.subarray(LOCAL_BYTES).equals(record.fileNameRaw))
      continue;
    record.relativeOffsetOfLocalHeader = position;
    return position + LOCAL_BYTES + header.readUInt16LE(26) + header.readUInt16LE(28);
  }
  throw new Error("an entry is not where it should be");
}
