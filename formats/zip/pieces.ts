import type { PieceFolder, PieceSet } from "../../src/files/archive-format.js";
import { missingPiece, withFile } from "../../src/files/pieces/piece-files.js";
import { readRange } from "../../src/io/bytes.js";
import { joinedSource } from "../../src/io/joined-source.js";
import { SIGNATURE_BYTES, signatureOf } from "../../src/io/signatures.js";
import { earlierPieces } from "./directory.js";

/** The last piece is the .zip, and says how many come before it. */
export async function findSplitZip(name: string, pieceFolder: PieceFolder): Promise<PieceSet | undefined> {
  const [stem, z] = [name.slice(0, name.lastIndexOf(".")), name[name.lastIndexOf(".") + 1]];
  const whole = /p$/i.test(name) ? name : `${stem}.${z === "z" ? "zip" : "ZIP"}`;
  const pieceAt = (index: number): string => `${stem}.${z}${String(index + 1).padStart(2, "0")}`;
  const present = await pieceFolder.names();
  if (name === whole && !present.has(pieceAt(0))) return undefined;
  if (!present.has(whole)) {
    const head = await withFile(pieceFolder, name, (source) => readRange(source, 0, SIGNATURE_BYTES));
    if (signatureOf(head) !== "zip" && !pieceFolder.areNamed) return undefined;
    throw missingPiece(pieceFolder, name, whole);
  }
  const count = await withFile(pieceFolder, whole, earlierPieces);
  if (count === 0) return undefined;
  const names = [...Array.from({ length: count }, (_, index) => pieceAt(index)), whole];
  const missing = names.find((piece) => !present.has(piece));
  if (missing) throw missingPiece(pieceFolder, name, missing);
  const parts = [];
  for (const piece of names)
    parts.push({
      open: () => pieceFolder.open(piece),
      skip: 0,
      length: await withFile(pieceFolder, piece, (s) => s.length()),
    });
  return { whole, names, source: joinedSource(pieceFolder.describe(whole), parts) };
}
