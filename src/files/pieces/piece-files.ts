import { quoted, RowhaulError } from "../../base/error.js";
import type { ByteSource } from "../../io/bytes.js";
import type { PieceFolder } from "../archive-format.js";

export async function withFile<T>(
  pieceFolder: PieceFolder,
  name: string,
  work: (source: ByteSource) => Promise<T>,
): Promise<T> {
  const source = await pieceFolder.open(name);
  return work(source).finally(() => source.close());
}

export function missingPiece(
  pieceFolder: Pick<PieceFolder, "describe">,
  present: string,
  missing: string,
): RowhaulError {
  return new RowhaulError(
    "NOT_FOUND",
    `this is a piece of a larger file, and ${quoted(missing)} is missing`,
    "Put all the pieces in one folder. If none is missing, join them with cat under a name without a counter.",
    { place: { path: [pieceFolder.describe(present)] } },
  );
}
