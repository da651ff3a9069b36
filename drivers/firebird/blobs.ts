import { RowhaulError } from "../../src/base/error.js";
import { MAX_ROW_BYTES } from "../../src/base/row-limits.js";
import type { FirebirdSession, Transaction } from "./session.js";
import type { BlobId } from "./values.js";

const AT_END = 2;

interface Answer {
  readonly handle: number;
  readonly buffer?: Buffer;
}

export async function readBlob(session: FirebirdSession, transaction: Transaction, id: BlobId): Promise<Buffer> {
  const { wire } = session;
  const blob = await session.call<Answer>((done) => wire.openBlob(id, transaction, done));
  const segments: Buffer[] = [];
  let bytes = 0;
  for (let state = 0; state !== AT_END; ) {
    const { handle, buffer = Buffer.alloc(0) } = await session.call<Answer>((done) => wire.getSegment(blob, done));
    // Each segment comes after its length.
    for (let at = 0; at < buffer.length; at += 2 + buffer.readUInt16LE(at))
      segments.push(buffer.subarray(at + 2, at + 2 + buffer.readUInt16LE(at)));
    bytes += buffer.length;
    if (bytes > MAX_ROW_BYTES / 2)
      throw new RowhaulError(
        "LIMIT",
        `a blob is longer than ${MAX_ROW_BYTES >> 21} MiB`,
        "Leave out its row or its table.",
      );
    state = handle;
  }
  wire.closeBlob(blob);
  return Buffer.concat(segments);
}

export function writeBlob(session: FirebirdSession, transaction: Transaction, content: Buffer): Promise<BlobId> {
  return session.call((done) => session.wire.uploadBlob(transaction, content, done));
}
