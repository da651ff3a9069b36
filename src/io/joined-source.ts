import { quoted, RowhaulError } from "../base/error.js";
import { type ByteSource, EMPTY } from "./bytes.js";
import { Queue } from "./queue.js";

export interface Part {
  open(): Promise<ByteSource>;
  /** The bytes at its start that are left out. */
  readonly skip: number;
  /** Without those. */
  readonly length: number;
}

/** Several files as one. There may be thousands, so only one is open at a time. */
export function joinedSource(name: string, parts: readonly Part[]): ByteSource {
  const queue = new Queue();
  let knownLength = 0;
  const ends = parts.map(({ length }) => (knownLength += length));
  let current: { index: number; source: ByteSource } | undefined;
  const close = async (): Promise<void> => {
    await current?.source.close();
    current = undefined;
  };
  return {
    name,
    knownLength,
    length: async () => knownLength,
    close: () => queue.add(close),
    read: (position, maxLength) =>
      queue.add(async () => {
        const index = ends.findIndex((end) => position < end);
        if (index < 0) return EMPTY;
        const { open, skip, length } = parts[index];
        if (current?.index !== index) current = { index, source: await close().then(open) };
        const left = ends[index] - position;
        return current.source.read(skip + length - left, Math.min(maxLength, left));
      }),
  };
}

/** An archive in pieces that ends too early lacks its next piece. */
export function blamingPiece(error: unknown, { nextPiece }: Pick<ByteSource, "nextPiece">): unknown {
  if (!nextPiece || !(error instanceof RowhaulError) || !/cut short(?!.*the piece)/.test(error.problem)) return error;
  const problem = `${error.problem}, so the piece ${quoted(nextPiece)} seems to be missing`;
  return new RowhaulError(error.code, problem, "Put all the pieces in one folder.", error);
}
