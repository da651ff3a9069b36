import { quoted, RowhaulError } from "../../base/error.js";
import type { ByteSource } from "../../io/bytes.js";
import type { Shelf } from "../archive-format.js";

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
