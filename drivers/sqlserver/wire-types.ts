// Values go out in the bytes of MS-TDS, because the client's encoders take decimals as doubles and times as Dates.
import type { Collation } from "tedious/lib/collation.js";
import type { DataType } from "tedious/lib/data-type.js";
import { misfit } from "../../src/base/error.js";
import { splitTypeName } from "../../src/database/script/standard-script.js";
import { canonicalText } from "../../src/table/canonical.js";
import type { ColumnType, TemporalType } from "../../src/table/column-type.js";
import { nearestFloat32 } from "../../src/values/float-text.js";
import { clockBytes, datetimeBytes, FINEST_SCALE, smallDatetimeBytes } from "./clock.js";
import { toCodePage } from "./code-pages.js";
import { typeOf } from "./dialect.js";
import { ENGINE } from "./types.js";

export interface WireType {
  readonly sql: string;
  /** The protocol's TYPE_INFO. */
  readonly info: Buffer;
  /** A value with its length. One that the type would alter is a VALUE_RANGE error. */
  encode(text: string | null): Buffer;
}

const IDS = {
  uuid: 0x24,
  integer: 0x26,
  date: 0x28,
  time: 0x29,
  timestamp: 0x2a,
  timestamptz: 0x2b,
  bit: 0x68,
  decimal: 0x6a,
  numeric: 0x6c,
  float: 0x6d,
  money: 0x6e,
  datetime: 0x6f,
  varbinary: 0xa5,
  varchar: 0xa7,
  binary: 0xad,
  char: 0xaf,
  nvarchar: 0xe7,
  nchar: 0xef,
};
const UNLIMITED = 0xffff;
const UNKNOWN_LENGTH = Buffer.from("feffffffffffffff", "hex");
/** The first three groups of a GUID are little-endian. */
const GUID_ORDER = [3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15];
const LEAST_NORMAL = { 32: 2 ** -126, 64: 2 ** -1022 };

/** Undefined for a type that the server has to convert to, such as xml. `collation` is that of a type for text. */
export function wireTypeOf(declared: string, collation?: Collation): WireType | undefined {
  const { name, sizes } = splitTypeName(declared.replace(/ COLLATE .*/i, ""));
  const type = typeOf(declared);
  switch (name) {
    case "binary":
    case "varbinary":
    case "char":
    case "varchar":
    case "nchar":
    case "nvarchar":
      return stringType(name, sizes.length === 0 ? 1 : sizes[0], collation);
    case "money":
    case "smallmoney":
      return moneyType(name, type);
    case "datetime":
      return shortType(name, [IDS.datetime, 8], datetimeBytes);
    case "smalldatetime":
      return shortType(name, [IDS.datetime, 4], smallDatetimeBytes);
    default:
      return scalarType(name, type, sizes[0]);
  }
}

function scalarType(name: string, type: ColumnType, size: number | undefined): WireType | undefined {
  switch (type.kind) {
    case "boolean":
      return shortType("bit", [IDS.bit, 1], (text) => Buffer.of(Number(canonicalText(text, type) === "true")));
    case "integer":
      return shortType(name, [IDS.integer, type.bits / 8], (text) =>
        littleEndian(BigInt(canonicalText(text, type)), type.bits / 8),
      );
    case "decimal":
      return decimalType(name === "numeric" ? name : "decimal", type.precision ?? 18, type.scale ?? 0);
    case "float":
      return shortType(type.bits === 32 ? "real" : "float", [IDS.float, type.bits / 8], (text) =>
        floatBytes(text, type.bits),
      );
    case "date":
    case "time":
    case "timestamp":
    case "timestamptz":
      return clockType(name, type.kind, size ?? FINEST_SCALE);
    case "uuid":
      return shortType("uniqueidentifier", [IDS.uuid, 16], (text) => {
        const bytes = Buffer.from(canonicalText(text, type).replaceAll("-", ""), "hex");
        return Buffer.from(GUID_ORDER.map((index) => bytes[index]));
      });
    default:
      return undefined;
  }
}

/** A type whose values have a length of one byte, which is 0 for NULL. */
function shortType(sql: string, info: readonly number[], bytesOf: (text: string) => Buffer): WireType {
  return {
    sql,
    info: Buffer.from(info),
    encode(text) {
      const bytes = text === null ? Buffer.alloc(0) : bytesOf(text);
      return Buffer.concat([Buffer.of(bytes.length), bytes]);
    },
  };
}

function littleEndian(value: bigint, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(Math.ceil(length / 8) * 8);
  for (let at = 0; at < length; at += 8) bytes.writeBigUInt64LE(BigInt.asUintN(64, value >> BigInt(8 * at)), at);
  return bytes.subarray(0, length);
}

/** A number's digits without its point. */
function unscaled(text: string, type: ColumnType): bigint {
  const canonical = canonicalText(text, type);
  if (!/\d$/.test(canonical)) throw misfit(text, `is a number that ${ENGINE} does not have`);
  return BigInt(canonical.replace(".", ""));
}

function decimalType(name: "decimal" | "numeric", precision: number, scale: number): WireType {
  const length = precision <= 9 ? 4 : precision <= 19 ? 8 : precision <= 28 ? 12 : 16;
  return shortType(`${name}(${precision},${scale})`, [IDS[name], length + 1, precision, scale], (text) => {
    const value = unscaled(text, { kind: "decimal", precision, scale });
    return Buffer.concat([Buffer.of(Number(value >= 0n)), littleEndian(value < 0n ? -value : value, length)]);
  });
}

function moneyType(name: string, type: ColumnType): WireType {
  const length = name === "money" ? 8 : 4;
  return shortType(name, [IDS.money, length], (text) => {
    const value = unscaled(text, type);
    if (BigInt.asIntN(8 * length, value) !== value) throw misfit(text, `is out of range for ${name}`);
    // The high half comes first.
    return length === 4
      ? littleEndian(value, 4)
      : Buffer.concat([littleEndian(value >> 32n, 4), littleEndian(value, 4)]);
  });
}

/** The server's range leaves out -0 and the numbers next to zero that have fewer digits. */
function heldFloat(text: string, bits: 32 | 64): number {
  const canonical = canonicalText(text, { kind: "float", bits });
  const value = bits === 32 ? nearestFloat32(canonical) : Number(canonical);
  if (Object.is(value, 0) || (Number.isFinite(value) && Math.abs(value) >= LEAST_NORMAL[bits])) return value;
  throw misfit(text, `is a number that ${ENGINE} does not have`);
}

function floatBytes(text: string, bits: 32 | 64): Buffer {
  const bytes = Buffer.allocUnsafe(bits / 8);
  bytes[bits === 32 ? "writeFloatLE" : "writeDoubleLE"](heldFloat(text, bits));
  return bytes;
}

function clockType(name: string, kind: TemporalType["kind"], scale: number): WireType {
  return kind === "date"
    ? shortType(name, [IDS.date], (text) => clockBytes(text, kind, 0))
    : shortType(`${name}(${scale})`, [IDS[kind], scale], (text) => clockBytes(text, kind, scale));
}

type StringName = `${"" | "var"}binary` | `${"" | "n"}${"" | "var"}char`;

/** Lengths are checked here, because the server cuts spaces and zero bytes off the end without an error. */
export function stringType(name: StringName, size: number | undefined, collation?: Collation): WireType {
  const [isBinary, isUnicode] = [name.endsWith("binary"), name.startsWith("n")];
  const sql = `${name}(${size ?? "max"})`;
  const most = size === undefined ? undefined : size * (isUnicode ? 2 : 1);
  const bytesOf = (text: string): Buffer => {
    if (isBinary) return Buffer.from(canonicalText(text, { kind: "binary" }).slice(2), "hex");
    return isUnicode ? Buffer.from(text, "utf16le") : toCodePage(text, collation?.codepage);
  };
  const limit = most ?? UNLIMITED;
  const rules = isBinary ? [] : (collation?.toBuffer() ?? Buffer.alloc(5));
  return {
    sql,
    info: Buffer.from([IDS[name], limit & 0xff, limit >> 8, ...rules]),
    encode(text) {
      if (text === null) return Buffer.alloc(most === undefined ? 8 : 2, 0xff);
      const bytes = bytesOf(text);
      if (most === undefined) return inOnePiece(bytes);
      if (bytes.length > most) throw misfit(text, `is too long for ${sql}`);
      if (name === "binary" && bytes.length < most) throw misfit(text, `would be filled up with zeros in ${sql}`);
      return Buffer.concat([Buffer.of(bytes.length & 0xff, bytes.length >> 8), bytes]);
    },
  };
}

/** A value of unlimited length is a list of pieces, which an empty one ends. */
function inOnePiece(bytes: Buffer): Buffer {
  const piece = bytes.length > 0 ? [littleEndian(BigInt(bytes.length), 4), bytes] : [];
  return Buffer.concat([UNKNOWN_LENGTH, ...piece, Buffer.alloc(4)]);
}

/** A type for the client that sends values as they are. They must be what `encode` gave. */
export function passingType({ sql, info }: Pick<WireType, "sql" | "info">): DataType {
  return {
    id: 0,
    type: sql,
    name: "Encoded",
    declaration: () => sql,
    validate: (value: Buffer) => value,
    generateTypeInfo: () => info,
    generateParameterLength: ({ value }) => value,
    *generateParameterData() {},
  };
}
