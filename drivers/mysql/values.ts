import { misfit } from "../../src/base/error.js";
import { singleQuoted } from "../../src/database/dialect.js";
import type { Cell, Parameter } from "../../src/database/driver.js";
import { numberLiteral } from "../../src/sql/number-literal.js";
import { canonicalText } from "../../src/table/canonical.js";
import type { ColumnType } from "../../src/table/column-type.js";
import { zeroDateText } from "../../src/table/zero-dates.js";
import { elapsedTimeText } from "../../src/values/duration-spellings.js";
import { parseDuration } from "../../src/values/duration-text.js";
import { floatText, nearestFloat32 } from "../../src/values/float-text.js";
import { doubtfulNumbers, isParsedJson } from "./json-numbers.js";
import { membersOf } from "./labels.js";
import type { Server } from "./server.js";

const OTHER_ENGINE = "Fix the row, or use another engine.";

/** Canonical text as the server reads it. Throws for what the server would alter without a word. */
export function toServerText({ kind, text, column }: NonNullable<Parameter>, server: Server): string {
  const declared = column?.declared?.type ?? "";
  switch (kind) {
    case "boolean":
      return text === "true" ? "1" : "0";
    case "integer":
      if (!declared.startsWith("year")) return text;
      if (text === "0" || (Number(text) > 1900 && Number(text) < 2156)) return text.padStart(4, "0");
      throw misfit(text, "is not a YEAR from 1901 to 2155");
    case "decimal":
    case "float":
      if (text === "-0" && server.has("negative zero") && /^(float|double)\b(?!\()/.test(declared)) return text;
      if (text === "-0") throw misfit(text, "would lose its sign in this column", OTHER_ENGINE);
      if (!/\d$/.test(text)) throw misfit(text, "is a number that MySQL does not have", OTHER_ENGINE);
      return column?.type.kind === "float" && column.type.bits === 32 ? singleText(text, declared) : text;
    case "date":
    case "timestamp":
    case "timestamptz":
      if (!/^\d{4}-/.test(text)) throw misfit(text, "is outside MySQL's years 0000 to 9999", OTHER_ENGINE);
      return text.replace("T", " ").replace("Z", "");
    case "duration":
      return declared.startsWith("time") ? clockText(text, declared) : text;
    case "binary": {
      const length = /^binary\((\d+)\)/.exec(declared)?.[1];
      if (length !== undefined && text.length / 2 - 1 < Number(length))
        throw misfit(text, `would be padded to ${length} bytes`);
      return text.slice(2);
    }
    default:
      if (declared.startsWith("set(")) refuseOtherMembers(text, declared);
      if (declared.startsWith("char") && text.endsWith(" "))
        throw misfit(text, "would lose its last spaces in a CHAR column");
      return text;
  }
}

/**
 * The server reads a double first, and the shortest text of a float may round differently from there. The greatest
 * number of a FLOAT(M,D) may be stored as a greater one, which the column would refuse.
 */
function singleText(text: string, declared: string): string {
  const value = nearestFloat32(text);
  if (!declared.startsWith("float(")) return String(value);
  const [digits, scale = 0] = declared.match(/\d+/g)?.map(Number) ?? [];
  const limit = Math.sign(value) * (10 ** (digits - scale) - 1 / 10 ** scale);
  return String(Math.abs(value) > Math.abs(limit) && Math.fround(limit) === value ? limit : value);
}

/** The server would take a number for a set of members, match one in any case, and drop one that is repeated. */
function refuseOtherMembers(text: string, declared: string): void {
  const members = text === "" ? [] : text.split(",");
  // The catalog shows a question mark for an emoji.
  const isMember = (member: string): boolean => declared.includes("?") || membersOf(declared).includes(member);
  if (!members.every(isMember) || new Set(members).size < members.length)
    throw misfit(text, `is not a list of different members of ${declared}`);
}

function clockText(duration: string, declared: string): string {
  const parts = parseDuration(duration);
  if (parts?.months !== 0n || parts.days !== 0n)
    throw misfit(duration, "has days or months, which a TIME column cannot hold");
  const text = elapsedTimeText(parts.micros);
  // The server rounds or cuts a fraction without a warning.
  if ((text.split(".")[1] ?? "").length <= Number(/\d/.exec(declared)?.[0] ?? 0)) return text;
  throw misfit(duration, `would be rounded in ${declared}`);
}

export function stringLiteral(text: string, backslashEscapes: boolean): string {
  if (!backslashEscapes)
    return text.includes("\0") ? `_utf8mb4 X'${Buffer.from(text).toString("hex")}'` : singleQuoted(text);
  const escapes: Record<string, string> = { "\\": "\\\\", "\0": "\\0", "\r": "\\r", "\x1a": "\\Z" };
  return singleQuoted(text.replace(/[\\\p{Cc}]/gu, (character) => escapes[character] ?? character));
}

export function literal(parameter: NonNullable<Parameter>, backslashEscapes: boolean, server: Server): string {
  const { kind, column } = parameter;
  const text = toServerText(parameter, server);
  const doubtful = isParsedJson(column, server) ? doubtfulNumbers(text, server) : [];
  if (doubtful.length > 0) {
    const numbers = doubtful.map(({ path, literal }) => `${stringLiteral(path, backslashEscapes)},${literal}`);
    return `JSON_REPLACE(${stringLiteral(text, backslashEscapes)},${numbers})`;
  }
  if (kind === "binary") return `X'${text}'`;
  if (kind === "float") return numberLiteral(text.includes("e") ? text : `${text}e0`);
  if (kind === "boolean" || kind === "integer" || kind === "decimal") return numberLiteral(refuseTooLong(text));
  const keyword = column ? undefined : { date: "DATE", time: "TIME", timestamp: "TIMESTAMP" }[kind as string];
  return keyword ? `${keyword} '${text}'` : stringLiteral(text, backslashEscapes);
}

/** Beyond its limits the server cuts a number or makes a double of it. */
export function refuseTooLong(number: string): string {
  const [whole, fraction = ""] = number.replace(/^-?0?/, "").split(".");
  if (whole.length + fraction.length <= 65 && fraction.length <= 38) return number;
  throw misfit(number, "has more digits than MySQL computes with", "Bind it as a string, into a text column.");
}

/** What mysql2 gives for a value in the binary protocol. */
export type Received = null | number | string | Buffer;

/** A value in its column's type. A boolean that is neither 0 nor 1 is an integer, and a time beyond a day a duration. */
export function toCell(value: Received, type: ColumnType): Cell {
  if (value === null) return null;
  const { kind } = type;
  if (kind === "binary")
    return { kind, text: `\\x${(typeof value === "object" ? value : Buffer.from(String(value))).toString("hex")}` };
  if (type.kind === "float") return { kind, text: floatText(Number(value), type.bits) };
  const isBits = typeof value === "object" && (kind === "integer" || kind === "boolean");
  const text = isBits ? bitsText(value, type.kind === "integer" ? type.bits : 1) : String(value);
  switch (kind) {
    case "boolean":
      return text === "0" || text === "1" ? { kind, text: String(text === "1") } : { kind: "integer", text };
    case "decimal": {
      // A computed number may have another scale than its column.
      const hasOtherScale =
        "scale" in type && type.scale !== undefined && (text.split(".")[1] ?? "").length > type.scale;
      return { kind, text: hasOtherScale || /^-?0[\d.]/.test(text) ? canonicalText(text, type) : text };
    }
    case "date":
    case "timestamp":
    case "timestamptz":
      return {
        kind,
        text: zeroDateText(text, type) ?? canonicalText(kind === "timestamptz" ? `${text}Z` : text, type),
      };
    case "time":
      return /^([01]\d:|2[0-3]:|24:00:00(\.0+)?$)/.test(text)
        ? { kind, text: canonicalText(text, type) }
        : toCell(text, { kind: "duration" });
    case "duration":
    case "uuid":
      return { kind, text: canonicalText(text, type) };
    default:
      return { kind, text };
  }
}

/** Out of an expression, a BIT may come as digits. Those are known where they cannot be the bits of a value so wide. */
function bitsText(bytes: Buffer, width: number): string {
  const [value, digits] = [BigInt(`0x0${bytes.toString("hex")}`), bytes.toString("latin1")];
  const areBits = bytes.length === Math.ceil(width / 8) && value >> BigInt(width) === 0n;
  return !areBits && /^\d+$/.test(digits) ? digits : String(value);
}

/** For a column whose type is settled. */
export function toCellOfType(value: Received, type: ColumnType): Cell {
  const cell = toCell(value, type);
  return cell === null || cell.kind === type.kind ? cell : { kind: type.kind, text: canonicalText(cell.text, type) };
}
