import type { Metadata } from "tedious/lib/metadata-parser.js";
import { misfit, RowhaulError } from "../../src/base/error.js";
import type { Cell } from "../../src/database/driver.js";
import type { ColumnType, TemporalType } from "../../src/table/column-type.js";
import { floatText } from "../../src/values/float-text.js";
import { clockText } from "./clock.js";
import { fromCodePage } from "./code-pages.js";

const MONEY_SCALE = 4;
const CLOCK_KINDS: Record<string, TemporalType["kind"] | undefined> = {
  Date: "date",
  Time: "time",
  DateTimeOffset: "timestamptz",
};

/** For a value from a connection with the exact options. `wanted` is the type that its column is read as. */
export function cellOf(value: unknown, field: Metadata, wanted?: ColumnType): Cell {
  if (value === null) return null;
  const { name } = field.type;
  if (name === "Variant") {
    const remedy = "CAST the column to one type with --query, or leave the table out.";
    throw new RowhaulError("UNSUPPORTED", "a sql_variant would lose the type of its value", remedy);
  }
  if (value instanceof Buffer) return cellOfBytes(value, field);
  if (value instanceof Date) return cellOfClock(value, CLOCK_KINDS[name] ?? "timestamp", wanted);
  if (typeof value === "boolean") return { kind: "boolean", text: String(value) };
  if (/Int/.test(name)) return { kind: "integer", text: String(value) };
  if (typeof value === "number" && /^(Real|Float)/.test(name))
    return { kind: "float", text: floatText(value, name === "Real" || field.dataLength === 4 ? 32 : 64) };
  if (typeof value !== "string" || /^(Char|VarChar|Text)$/.test(name))
    throw new RowhaulError("UNSUPPORTED", `this version of tedious may alter a ${name}`, "Run npm install tedious@18.");
  if (!value.isWellFormed()) {
    const remedy = "Fix the row, or read the column as varbinary with --query.";
    throw new RowhaulError("BAD_ENCODING", "the text has half of a surrogate pair", remedy);
  }
  return { kind: name === "UniqueIdentifier" ? "uuid" : "text", text: value };
}

function cellOfBytes(bytes: Buffer, { type: { name }, collation, scale = 0 }: Metadata): Cell {
  if (collation) return { kind: "text", text: fromCodePage(bytes, collation.codepage) };
  if (/Money/.test(name)) {
    const high = BigInt(bytes.readInt32LE());
    return decimalCell(bytes.length === 4 ? high : (high << 32n) + BigInt(bytes.readUInt32LE(4)), MONEY_SCALE);
  }
  if (name !== "DecimalN" && name !== "NumericN") return { kind: "binary", text: `\\x${bytes.toString("hex")}` };
  let magnitude = 0n;
  for (let at = bytes.length - 4; at > 0; at -= 4) magnitude = (magnitude << 32n) + BigInt(bytes.readUInt32LE(at));
  return decimalCell(bytes[0] === 1 ? magnitude : -magnitude, scale);
}

function decimalCell(unscaled: bigint, scale: number): Cell {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  const text = scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  return { kind: "decimal", text: unscaled < 0n ? `-${text}` : text };
}

/** A value with a seventh digit is text, unless it has to be a time. */
function cellOfClock(value: Date, kind: TemporalType["kind"], wanted: ColumnType | undefined): Cell {
  const text = clockText(value, kind);
  if (!/\.\d{7}/.test(text)) return { kind, text };
  if (wanted?.kind !== kind) return { kind: "text", text };
  throw misfit(text, "is finer than a microsecond", "In the query, CAST it to nvarchar or to six digits.");
}
