import { isAscii, isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import type { BlrWriter, XdrReader, XdrWriter } from "node-firebird/lib/wire/serialize.js";
import { misfit, RowhaulError } from "../../src/base/error.js";
import type { Cell, Parameter } from "../../src/database/driver.js";
import { refuseUnheld } from "../../src/database/standard/dialect.js";
import { canonicalText } from "../../src/table/canonical.js";
import type { ColumnType } from "../../src/table/column-type.js";
import { floatText } from "../../src/values/float-text.js";
import { CHARSETS, CODES, charsetOf, type Field, isString, typeOfField } from "./fields.js";
import { ENGINE, typeOf } from "./types.js";

export interface BlobId {
  readonly high: number;
  readonly low: number;
}

/** Exact numbers and times are the bytes of their text. */
export type WireValue = null | boolean | number | Buffer | BlobId;

const BLR = { quad: 9, text: 15, boolean: 23, double: 27, varying: 38 };
const CLOCK_BLR: Record<number, number | undefined> = { [CODES.date]: 12, [CODES.time]: 13, [CODES.timestamp]: 35 };
/** Days count from 17 November 1858, and times in ten-thousandths of a second. */
const UNIX_EPOCH_DAY = 40_587;
const DAY_MS = 86_400_000;
const LONGEST_NUMBER = 128;
const LONGEST_STRING = 65_532;

/** The client's model of a parameter. */
export class WireParameter {
  constructor(
    public value: WireValue,
    private readonly charset: number = CHARSETS.utf8,
  ) {}

  calcBlr(blr: BlrWriter): void {
    const { value } = this;
    if (value === null || value instanceof Buffer) describeString(blr, BLR.text, this.charset, value?.length ?? 0);
    else
      blr.addBytes(typeof value === "object" ? [BLR.quad, 0] : [typeof value === "number" ? BLR.double : BLR.boolean]);
  }

  encode(message: XdrWriter): void {
    const { value } = this;
    if (value instanceof Buffer) message.addParamBuffer(value);
    else if (typeof value === "number") message.addDouble(value);
    else if (typeof value === "boolean") message.addParamBuffer(Buffer.of(Number(value)));
    else if (value) message.addQuad(value as BlobId);
  }
}

/** The client's model of a result column. `decode` must not throw: the client would wait for more bytes. */
export class WireColumn {
  constructor(private readonly field: Field) {}

  calcBlr(blr: BlrWriter): void {
    const { field } = this;
    const { code } = field;
    if (code === CODES.blob) blr.addBytes([BLR.quad, 0]);
    else if (code === CODES.boolean) blr.addByte(BLR.boolean);
    else if (code === CODES.double || code === CODES.float) blr.addByte(BLR.double);
    else if (CLOCK_BLR[code]) blr.addByte(CLOCK_BLR[code]);
    else if (!isString(field)) describeString(blr, BLR.varying, CHARSETS.none, LONGEST_NUMBER);
    else describeString(blr, BLR.varying, field.subType & 0xff, Math.min(field.bytes, LONGEST_STRING));
  }

  decode(message: XdrReader): WireValue {
    const { code } = this.field;
    if (code === CODES.blob) return message.readQuad();
    if (code === CODES.boolean) return message.readInt() !== 0;
    if (code === CODES.double || code === CODES.float) return message.readDouble();
    if (!CLOCK_BLR[code]) return message.readArray() ?? Buffer.alloc(0);
    const days = code === CODES.time ? 0 : message.readInt() - UNIX_EPOCH_DAY;
    const ticks = code === CODES.date ? 0 : message.readUInt();
    const text = new Date(days * DAY_MS + Math.floor(ticks / 10)).toISOString().replace("Z", String(ticks % 10));
    return Buffer.from(code === CODES.timestamp ? text : text.split("T")[Number(code === CODES.time)]);
  }
}

function describeString(blr: BlrWriter, kind: number, charset: number, bytes: number): void {
  blr.addByte(kind);
  blr.addWord(charset);
  blr.addWord(bytes);
}

/** Converts the values of one field. `encoding` is that of text in the character set NONE. */
export class FieldCodec {
  readonly type: ColumnType;
  private readonly charset: number | undefined;
  private readonly encoding: string | undefined;

  constructor(
    readonly field: Field,
    encoding: string | undefined,
  ) {
    this.type = typeOfField(field);
    this.charset = charsetOf(field);
    this.encoding = this.charset === CHARSETS.none ? encoding : undefined;
  }

  /** The server would round a value to the field's type, also in a comparison. */
  toWire(parameter: Parameter): WireParameter {
    if (parameter === null) return new WireParameter(null);
    const { type, encoding } = this;
    if (parameter.kind === "binary")
      return this.fitting(parameter, Buffer.from(parameter.text.slice(2), "hex"), CHARSETS.octets);
    if (this.charset !== undefined) {
      // The server cuts blanks off a text that is too long.
      if (parameter.kind === "text" && parameter.text.endsWith(" "))
        refuseUnheld(parameter, { engine: ENGINE, typeOf });
      if (encoding === undefined) return this.fitting(parameter, Buffer.from(parameter.text), CHARSETS.utf8);
      const bytes = iconv.encode(parameter.text, encoding);
      if (iconv.decode(bytes, encoding) === parameter.text) return this.fitting(parameter, bytes, CHARSETS.none);
      throw misfit(parameter.text, `has a character that ${encoding} lacks`);
    }
    const text = canonicalText(parameter.text, type);
    // A FLOAT and a DOUBLE PRECISION keep the sign of zero.
    if (text !== "-0") refuseUnheld({ kind: type.kind, text }, { engine: ENGINE, typeOf });
    if (type.kind === "boolean") return new WireParameter(text === "true");
    if (type.kind === "float") return new WireParameter(type.bits === 32 ? Math.fround(Number(text)) : Number(text));
    return new WireParameter(Buffer.from(type.kind === "timestamp" ? text.replace("T", " ") : text));
  }

  /** Takes the content of a blob in place of its id. */
  toCell(value: Exclude<WireValue, BlobId>): Cell {
    const { type } = this;
    const { kind } = type;
    if (value === null) return null;
    if (typeof value === "boolean") return { kind, text: String(value) };
    if (typeof value === "number") return { kind, text: floatText(value, type.kind === "float" ? type.bits : 64) };
    if (kind === "binary") return { kind, text: `\\x${value.toString("hex")}` };
    if (kind === "text") return { kind, text: this.decoded(value) };
    const text = value.toString("latin1");
    return { kind, text: kind === "integer" ? text : canonicalText(text, kind === "decimal" ? { kind } : type) };
  }

  /** The server also cuts zero bytes off, and pads bytes of a fixed length. */
  private fitting({ text, column }: NonNullable<Parameter>, bytes: Buffer, charset: number): WireParameter {
    const { field } = this;
    const isFixed = field.code === CODES.text && this.charset === CHARSETS.octets;
    if (column && isString(field) && (isFixed ? bytes.length !== field.bytes : bytes.length > field.bytes))
      throw misfit(
        text,
        `has ${bytes.length} bytes, and the column holds ${isFixed ? "exactly" : "at most"} ${field.bytes}`,
      );
    return new WireParameter(bytes, charset);
  }

  private decoded(bytes: Buffer): string {
    const { encoding } = this;
    if (encoding === undefined ? isUtf8(bytes) : isAscii(bytes)) return String(bytes);
    const text = encoding && iconv.decode(bytes, encoding);
    if (text && !text.includes("\ufffd")) return text;
    const remedy = "Name the encoding of text without a character set in the URL, as in ?encoding=windows-1252.";
    throw new RowhaulError("BAD_ENCODING", `the text is not valid ${encoding ?? "UTF-8"}`, remedy);
  }
}
