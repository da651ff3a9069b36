import type { Limits } from "../../base/archive-limits.js";
import { type ByteSource, readRange, streamRange } from "../../io/bytes.js";
import { decompress } from "../../io/compression/codecs.js";
import { joinedSource } from "../../io/joined-source.js";
import { isCompression, signatureOf } from "../../io/signatures.js";
import { StreamSource } from "../../io/stream-source.js";
import { LF } from "../../values/ascii.js";
import type { PieceFolder, PieceSet } from "../archive-format.js";
import { countersOf, isArchiveName, type PieceName, parsePieceName } from "./numbering.js";
import { missingPiece, withFile } from "./piece-files.js";

const HEAD_BYTES = 64 << 10;
const OPEN_BRACE = 0x7b;

/** Whether the files beside this one are worth a look. */
export function mayBePiece(name: string): boolean {
  return parsePieceName(name)?.isCertain === true || /\.z\d\d+$/i.test(name);
}

/** The files in pieces that `wanted`, some names in the folder, belong to. */
export async function findPieces(wanted: readonly string[], pieceFolder: PieceFolder): Promise<PieceSet[]> {
  let sets: PieceSet[] = [];
  const taken = new Set<string>();
  const tried = new Set<string>();
  for (const name of wanted) {
    if (taken.has(name)) continue;
    const piece = parsePieceName(name);
    const isNew = piece && !tried.has(`${piece.isCertain} ${piece.prefix} ${piece.suffix}`);
    if (piece) tried.add(`${piece.isCertain} ${piece.prefix} ${piece.suffix}`);
    let set: PieceSet | undefined;
    for (const format of pieceFolder.archives) set ??= await format.findPieces?.(name, pieceFolder);
    if (isNew) set ??= await findNumbered(piece, pieceFolder);
    if (!set) continue;
    // A later volume that starts with a whole entry looks like a first one.
    sets = [...sets.filter(({ names }) => !set.names.includes(names[0])), set];
    for (const member of set.names) taken.add(member);
  }
  return sets;
}

interface Sample {
  readonly length: number;
  readonly hasSignature: boolean;
  /** With its line break, or empty if it has none. */
  readonly firstLine: string;
  readonly endsLine: boolean;
  readonly opensObject: boolean;
}

async function sampleOf(source: ByteSource, { whole, suffix }: PieceName, limits: Limits): Promise<Sample> {
  const [length, readsEnd] = [await source.length(), !suffix && !isArchiveName(whole)];
  let head = await readRange(source, 0, HEAD_BYTES);
  const compression = suffix ? signatureOf(head) : undefined;
  if (isCompression(compression)) {
    const inner = new StreamSource("", () => decompress(compression, streamRange(source), limits));
    // Damage is reported when the piece is read.
    head = await readRange(inner, 0, HEAD_BYTES)
      .catch(() => head)
      .finally(() => inner.close());
  }
  const hasSignature = signatureOf(head) !== undefined;
  const endsLine = readsEnd && (await readRange(source, Math.max(0, length - 1), 1))[0] === LF;
  return {
    length,
    hasSignature,
    firstLine: head.toString("latin1", 0, head.indexOf(LF) + 1),
    endsLine,
    opensObject: head[0] === OPEN_BRACE,
  };
}

async function findNumbered(piece: PieceName, pieceFolder: PieceFolder): Promise<PieceSet | undefined> {
  const { whole, prefix, suffix } = piece;
  const nameOf = (counter: string): string => prefix + counter + suffix;
  const present = await pieceFolder.names();
  const hasExtension = isArchiveName(whole) || /\.(csv|tsv|tab|jsonl|ndjson|sql)$/i.test(whole);
  // split leaves the whole file where it was.
  if (!pieceFolder.areNamed && (!hasExtension || present.has(whole))) return undefined;
  const { counters, next, hasGap } = countersOf(piece, [...present]);
  const isAmong = counters.includes(piece.counter);
  if (!isAmong && !piece.isCertain && /[a-z]/.test(piece.counter)) return undefined;
  const isCertain = piece.isCertain || (isAmong && parsePieceName(nameOf(counters[0]))?.isCertain);
  const isCsv = /\.(csv|tsv|tab)$/i.test(whole);
  if (counters.length < 2 && !isCertain) return undefined;
  if (counters.length === 0) throw missingPiece(pieceFolder, nameOf(piece.counter), nameOf(next));
  const names = counters.map(nameOf);
  const samples: Sample[] = [];
  for (const name of names) {
    samples.push(await withFile(pieceFolder, name, (source) => sampleOf(source, piece, pieceFolder.limits)));
    if (samples.length > 1 && !isCertain && !looksCut(samples, counters[0]) && !(isCsv && lacksHeader(samples)))
      return undefined;
  }
  const [first, last] = [samples[0], samples[samples.length - 1]];
  // Whole archives may be numbered too. Only the pieces of a tar can each start with a signature by chance.
  if (
    samples.length > 1 &&
    samples.every(({ hasSignature }) => hasSignature) &&
    !/\.tar$/i.test(whole) &&
    /\d/.test(next)
  )
    return undefined;
  const isText = !first.hasSignature;
  const repeatsHeader =
    isText &&
    isCsv &&
    samples.length > 1 &&
    !isData(first.firstLine) &&
    samples.every((sample) => sample.firstLine === first.firstLine && (sample.endsLine || sample === last));
  // Named, such files can be read one by one. In a folder their names would have them passed over.
  if (isText && areWholeTexts(samples, isCsv) && (pieceFolder.areNamed || !repeatsHeader)) return undefined;
  if (hasGap) throw missingPiece(pieceFolder, names[0], nameOf(next));
  // A header cannot be taken off a compressed piece, which with it is a whole table.
  if (suffix && samples.length > 1 && first.firstLine !== "" && first.firstLine === last.firstLine) return undefined;
  const lacksStart = isText && (isArchiveName(whole) || (isCsv && counters[0] === "01" && isData(first.firstLine)));
  if (lacksStart && Number(counters[0]) === 1)
    throw missingPiece(pieceFolder, names[0], nameOf("0".repeat(counters[0].length)));
  // Text has no end marker, but the last piece is shorter than the others or ends a line.
  const isFull = last.length === first.length;
  if (isText && !last.endsLine && (samples.length === 1 || (isFull && !suffix)))
    throw missingPiece(pieceFolder, names[0], nameOf(next));

  const parts = samples.map(({ length, firstLine }, index) => {
    const skip = repeatsHeader && index > 0 ? firstLine.length : 0;
    return { open: () => pieceFolder.open(names[index]), skip, length: length - skip };
  });
  return {
    whole,
    names,
    source: { ...joinedSource(pieceFolder.describe(names[0]), parts), nextPiece: nameOf(next) },
    remark: isText
      ? `it is read with the pieces up to ${names[names.length - 1]}${repeatsHeader ? ", without the first line that they repeat" : ""}; text cannot show whether a later one is missing. If each is a whole file, put the number before the extension and pass --into`
      : undefined,
  };
}

/** Whether numbered files each begin as a file does: with the first one's header in any order, or with an object. */
function areWholeTexts([first, ...others]: readonly Sample[], isCsv: boolean): boolean {
  const fieldsOf = ({ firstLine }: Sample): string =>
    String(
      firstLine
        .replace(/^\xef\xbb\xbf|["\r\n ]/g, "")
        .toLowerCase()
        .split(/[,;\t|]/)
        .sort(),
    );
  if (!isCsv) return others.length > 0 && !first.endsLine && [first, ...others].every(({ opensObject }) => opensObject);
  return (
    first.firstLine !== "" &&
    !isData(first.firstLine) &&
    others.length > 0 &&
    others.every((other) => fieldsOf(other) === fieldsOf(first))
  );
}

function looksCut([first, second]: readonly Sample[], counter: string): boolean {
  if (second.hasSignature) return false;
  return (
    first.hasSignature ||
    /^aa+$/.test(counter) ||
    (!first.endsLine && first.firstLine !== second.firstLine && second.length === first.length)
  );
}

/** Whether the first file has a header, and the last one starts with a row of as many fields. */
function lacksHeader(samples: readonly Sample[]): boolean {
  const [header, row] = [samples[0].firstLine, samples[samples.length - 1].firstLine];
  const delimiter = /[,;\t|]/.exec(header)?.[0] ?? "\n";
  const widthOf = (line: string): number => line.replace(/"[^"]*"/g, "").split(delimiter).length;
  const [isHeader, isRow] = [header !== "" && !isData(header.replaceAll('"', "")), isData(row.replaceAll('"', ""))];
  return isHeader && isRow && widthOf(row) === widthOf(header);
}

/** A header has no field that is a number. */
function isData(line: string): boolean {
  return /(^|[,;\t|])-?[\d.]+[,;\t|\r\n]/.test(line);
}
