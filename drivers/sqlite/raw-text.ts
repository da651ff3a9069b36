// SQLite stores any bytes as text. A column that has invalid text is read like one of mixed values, with such a text as
// CAST(x'ff' AS TEXT). Finding out costs a pass over every text, so it is done only after a plain read has met one.
import { TextDecoder } from "node:util";
import { doubleQuoted } from "../../src/database/dialect.js";
import type { ColumnType } from "../../src/table/column-type.js";
import { ENGINE } from "./types.js";

const PREFIX = "any with raw ";
const SPELT = /^CAST\(x'((?:[0-9a-f]{2})*)' AS TEXT\)$/;
const decoders = new Map<string, TextDecoder>();

/** Bytes that are to be stored as text. */
export class RawText {
  constructor(readonly hex: string) {}

  get sql(): string {
    return `CAST(x'${this.hex}' AS TEXT)`;
  }
}

/** `encoding` is the database's. */
export function rawType(encoding: string): ColumnType {
  return { kind: "native", engine: ENGINE, name: PREFIX + encoding };
}

/** Undefined for any other type than a `rawType`. */
export function rawEncoding(type: ColumnType): string | undefined {
  const isRaw = type.kind === "native" && type.engine === ENGINE && type.name.startsWith(PREFIX);
  return isRaw ? type.name.slice(PREFIX.length) : undefined;
}

export function parseRawText(text: string): RawText | undefined {
  const hex = SPELT.exec(text)?.[1];
  return hex === undefined ? undefined : new RawText(hex);
}

/** Selects a column with each text as its bytes in hexadecimal, for `fromHex`. */
export function rawSql(column: string): string {
  const name = doubleQuoted(column);
  return `iif(typeof(${name}) = 'text', lower(hex(${name})), ${name})`;
}

export function fromHex(hex: string, encoding: string): string | RawText {
  const text = decoded(Buffer.from(hex, "hex"), encoding);
  return text === undefined || SPELT.test(text) ? new RawText(hex) : text;
}

/** Undefined for bytes that would not come back from a string. */
export function decoded(bytes: Buffer, encoding: string): string | undefined {
  const decoder = decoders.get(encoding) ?? new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  decoders.set(encoding, decoder);
  try {
    return decoder.decode(bytes);
  } catch {
    return undefined;
  }
}
