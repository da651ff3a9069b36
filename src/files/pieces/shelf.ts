import type { Limits } from "../../base/archive-limits.js";
import { quoted, RowhaulError } from "../../base/error.js";
import type { ByteSource } from "../../io/bytes.js";

/** The files of one folder, on disk or in an archive. */
export interface Shelf {
  readonly limits: Limits;
  /** Whether the user named the wanted files, rather than their folder. */
  readonly areNamed: boolean;
  /** Whether the end of a file can be read without all that comes before it. */
  readonly canSeek: boolean;
  /** The name that the user gave after this one. */
  after?(name: string): string | undefined;
  names(): Promise<ReadonlySet<string>>;
  open(name: string): Promise<ByteSource>;
  /** For messages. */
  describe(name: string): string;
}

/** One file that is in pieces. Its source opens nothing until it is read. */
export interface PieceSet {
  /** The name that it would have in one piece. */
  readonly whole: string;
  readonly names: readonly string[];
  readonly source: ByteSource;
  readonly remark?: string;
}

export async function withFile<T>(shelf: Shelf, name: string, work: (source: ByteSource) => Promise<T>): Promise<T> {
  const source = await shelf.open(name);
  return work(source).finally(() => source.close());
}

export function missingPiece(shelf: Pick<Shelf, "describe">, present: string, missing: string): RowhaulError {
  return new RowhaulError(
    "NOT_FOUND",
    `this is a piece of a larger file, and ${quoted(missing)} is missing`,
    "Put all the pieces in one folder. If none is missing, join them with cat under a name without a counter.",
    { place: { path: [shelf.describe(present)] } },
  );
}
