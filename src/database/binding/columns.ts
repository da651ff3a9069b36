import { misfit, RowhaulError } from "../../base/error.js";
import { canonicalText } from "../../table/canonical.js";
import { FLOAT64 } from "../../table/column-type.js";
import { Decimal } from "../../values/decimal.js";
import { Duration } from "../../values/duration.js";
import { Rational } from "../../values/rational.js";
import { Time } from "../../values/time.js";
import type { Cell } from "../driver.js";
import { fitsToken } from "./arguments.js";
import { unknownToken } from "./template.js";
import { LETTERS, type Letter, type TokenValues, type Value } from "./tokens.js";

type Present = NonNullable<Cell>;

const number = ({ kind, text }: Present): string => (kind === "boolean" ? String(Number(text === "true")) : text);
const string = ({ text }: Present): string => text;
/** A copy, because a small Buffer shares its memory with others. */
const bytes = ({ kind, text }: Present): Uint8Array =>
  new Uint8Array(kind === "binary" ? Buffer.from(text.slice(2), "hex") : Buffer.from(text));

function integer(cell: Present, bits: 32 | 64): bigint {
  const value = BigInt(
    cell.kind === "integer" ? cell.text : canonicalText(number(cell), { kind: "integer", bits: 4096 }),
  );
  if (fitsToken(value, bits)) return value;
  throw misfit(cell.text, `is out of range for a ${bits}-bit integer`);
}

const READERS: { [L in Letter]: readonly [read: (cell: Present) => TokenValues[L], defaultText: string] } = {
  a: [bytes, ""],
  b: [bytes, ""],
  d: [(cell) => Number(integer(cell, 32)), "0"],
  e: [string, ""],
  f: [(cell) => Number(canonicalText(number(cell), FLOAT64)), "0"],
  l: [(cell) => integer(cell, 64), "0"],
  n: [(cell) => Decimal.parse(number(cell)), "0"],
  r: [(cell) => Rational.parse(number(cell)), "0"],
  s: [string, ""],
  t: [({ text }) => Time.parse(text), "0000-01-01T00:00:00"],
  u: [({ text }) => Duration.parse(canonicalText(text, { kind: "duration" })), "PT0S"],
  v: [string, ""],
  y: [({ text }) => canonicalText(text, { kind: "boolean" }) === "true", "false"],
};

/** The value of a cell as a token, or without one in the cell's own type. */
export function readCell(cell: Cell, letter: Letter | "", nulls: "null" | "default"): Value | Rational {
  if (letter === "") return cell && naturalValue(cell);
  const [read, defaultText] = READERS[letter];
  if (cell === null) return nulls === "null" ? null : read({ kind: "text", text: defaultText });
  try {
    return read(cell);
  } catch (error) {
    if (!(error instanceof RowhaulError)) throw error;
    throw new RowhaulError("VALUE_RANGE", error.problem, `Read it with another token than ?${letter}, such as ?s.`);
  }
}

function naturalValue(cell: Present): Value {
  const { kind, text } = cell;
  if (kind === "integer") return BigInt(text);
  if (kind === "boolean") return text === "true";
  if (kind === "binary") return bytes(cell);
  const isOrdinary = !/^(NaN|-?infinity)$/i.test(text);
  if (kind === "float" || (kind === "decimal" && !isOrdinary)) return Number(text);
  if (kind === "decimal") return Decimal.parse(text);
  if (kind === "duration" && isOrdinary) return Duration.parse(text);
  return (kind === "date" || kind.startsWith("time")) && isOrdinary ? Time.parse(text) : text;
}

/** The letters of a map such as `?d?ps`. yada's `p`, for a pointer, changes nothing here. */
export function parseBindMap(map: string): (Letter | "")[] {
  return (map.match(/\?\w*|[^\s,]/g) ?? []).map((token) => {
    const letter = token.replace(/^\?p?/, "");
    if (token === "?" || (token.startsWith("?") && LETTERS.includes(letter))) return letter as Letter | "";
    throw unknownToken(token);
  });
}
