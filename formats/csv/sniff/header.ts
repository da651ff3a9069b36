import { isValueLook, lookOf, lookOfColumn, type SampleRow } from "./sample.js";

/** So many columns tell as much as all of them. */
export const LOOKED_AT_FIELDS = 64;
const HEADER_WORDS = new Set(
  `id name date time year type code key value label title description category status amount price total count quantity qty
  city country region address email phone comment datum betrag nom nombre fecha`.split(/\s+/),
);

/** How a row compares with the columns below it. */
export interface HeaderEvidence {
  /** The cells that are words above values, or values above others. */
  readonly contrasts: number;
  /** The cells that are values like those below. */
  readonly matches: number;
  /** Whether a cell is a word that people name columns with. */
  readonly hasHeaderWord: boolean;
}

export function likenessOf(row: SampleRow, body: readonly SampleRow[]): HeaderEvidence {
  const cells = row.cells.slice(0, LOOKED_AT_FIELDS);
  const hasSeries = isSeries(cells, body);
  let [contrasts, matches] = [0, 0];
  for (const [field, cell] of cells.entries()) {
    const [own, below] = [lookOf(cell), lookOfColumn(body, field)];
    if (own === "empty" && isValueLook(below) && cell.trim() !== "") matches++;
    if (own === "empty") continue;
    if (own !== "text" && (own === below || below === "empty") && !(hasSeries && own === "number")) matches++;
    else if (isValueLook(below)) contrasts++;
  }
  const hasHeaderWord = cells.some(
    (cell, field) => isHeaderWord(cell) && !body.some((other) => isHeaderWord(other.cells[field] ?? "")),
  );
  return { contrasts, matches, hasHeaderWord };
}

/** A row of words alone is a header, since nothing could say otherwise. */
export function isHeader(row: SampleRow, body: readonly SampleRow[]): boolean {
  const { contrasts, matches, hasHeaderWord } = likenessOf(row, body);
  return matches <= contrasts || (hasHeaderWord && isHeaderWord(row.cells[0]));
}

/** `Name` and `order_id`, but not `Mexico City`. */
function isHeaderWord(cell: string): boolean {
  return cell.length < 40 && HEADER_WORDS.has(cell.trim().toLowerCase().replace(/^\w+_/, ""));
}

/** Whether the numbers of a row name columns: years above other numbers, or 0, 1, 2 above fractions. */
function isSeries(cells: readonly string[], body: readonly SampleRow[]): boolean {
  const fields = cells.flatMap((cell, field) => (lookOf(cell) === "number" ? [field] : []));
  const numbers = fields.map((field) => (/^\s*\d+\s*$/.test(cells[field]) ? Number(cells[field]) : Number.NaN));
  const below = body
    .flatMap((row) => fields.map((field) => row.cells[field]?.trim() ?? ""))
    .filter((cell) => cell !== "");
  // pandas numbers its columns, after one that has no name.
  if (
    cells[0] === "" &&
    body.every((row) => row.cells[0] !== "") &&
    numbers.length === cells.length - 1 &&
    numbers.every((number, index) => number === index)
  )
    return true;
  if (numbers.length < 2) return false;
  const isYear = (year: number): boolean => year >= 1800 && year <= 2100;
  const directions = new Set(numbers.slice(1).map((number, index) => Math.sign(number - numbers[index])));
  if (numbers.every(isYear))
    return directions.size === 1 && !directions.has(0) && below.map(Number).filter(isYear).length * 3 <= below.length;
  const counts = numbers[0] <= 1 && numbers.every((number, index) => number === numbers[0] + index);
  return counts && below.filter((cell) => /[.,]/.test(cell)).length > 0.9 * below.length;
}
