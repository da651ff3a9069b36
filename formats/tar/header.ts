import { isUtf8 } from "node:buffer";
import { corruptArchive } from "../../src/io/io-error.js";

export const BLOCK = 512;

/** Each field's offset and length. */
export const FIELDS = {
  name: [0, 100],
  mode: [100, 8],
  uid: [108, 8],
  gid: [116, 8],
  size: [124, 12],
  mtime: [136, 12],
  checksum: [148, 8],
  typeflag: [156, 1],
  linkname: [157, 100],
  magic: [257, 8],
  uname: [265, 32],
  gname: [297, 32],
  device: [329, 16],
  prefix: [345, 155],
} as const;

export type Field = readonly [offset: number, length: number];

export function padded(length: number): number {
  return Math.ceil(length / BLOCK) * BLOCK;
}

export function damagedHeader(): Error {
  return corruptArchive("the tar has a damaged header");
}

export function untilZero(bytes: Buffer): Buffer {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}

/** For what is not a path. What is not UTF-8 is read as Latin-1. */
export function decodeText(bytes: Buffer): string {
  const text = untilZero(bytes);
  return text.toString(isUtf8(text) ? "utf8" : "latin1");
}

export function bytesField(block: Buffer, [offset, length]: Field): Buffer {
  return untilZero(block.subarray(offset, offset + length));
}

export function textField(block: Buffer, field: Field): string {
  return decodeText(bytesField(block, field));
}

/** Octal, or base 256 where the first bit is set. */
export function numberField(block: Buffer, [offset, length]: Field): number {
  if (block[offset] & 0x80)
    return Number(BigInt.asIntN(length * 8 - 1, BigInt(`0x${block.toString("hex", offset, offset + length)}`)));
  const digits = block.toString("latin1", offset, offset + length).replace(/^[\0 ]+|[\0 ].*$/gs, "");
  if (!/^-?[0-7]*$/.test(digits)) throw damagedHeader();
  return Number.parseInt(digits, 8) || 0;
}

/** GNU keeps times where ustar has the prefix, and star shortens it for them. */
export function pathInHeader(block: Buffer): Buffer {
  const hasPrefix = block.toString("latin1", 257, 263) === "ustar\0";
  const isStar = block.toString("latin1", 508, 512) === "tar\0";
  const [prefix, name] = [bytesField(block, isStar ? [345, 131] : FIELDS.prefix), bytesField(block, FIELDS.name)];
  return hasPrefix && prefix.length > 0 ? Buffer.concat([prefix, Buffer.from("/"), name]) : name;
}

/** A pax record. A key may come more than once. */
export type PaxRecord = readonly [key: string, value: Buffer];

export function parsePax(bytes: Buffer): PaxRecord[] {
  const records: PaxRecord[] = [];
  for (let at = 0; at < bytes.length && bytes[at] !== 0; ) {
    const [space, equals] = [bytes.indexOf(" ", at), bytes.indexOf("=", at)];
    const end = at + Number(bytes.toString("latin1", at, space));
    if (!(space > at && equals > space && end > equals + 1 && bytes[end - 1] === 0x0a)) throw damagedHeader();
    records.push([bytes.toString("utf8", space + 1, equals), Buffer.from(bytes.subarray(equals + 1, end - 1))]);
    at = end;
  }
  return records;
}

export function formatPax(records: readonly PaxRecord[]): Buffer {
  return Buffer.concat(
    records.flatMap(([key, value]) => {
      // The length counts its own digits.
      const rest = Buffer.byteLength(key) + value.length + 3;
      return [Buffer.from(`${rest + String(rest + String(rest).length).length} ${key}=`), value, Buffer.from("\n")];
    }),
  );
}

/** Seconds with a fraction, as microseconds. */
export function parsePaxTime(text: string): bigint | undefined {
  const [, seconds, fraction = ""] = /^(-?\d{1,13})(?:\.(\d*))?$/.exec(text) ?? [];
  return seconds === undefined ? undefined : BigInt(seconds + fraction.padEnd(6, "0").slice(0, 6));
}

export function formatPaxTime(micros: bigint): string {
  const digits = String(micros < 0n ? -micros : micros).padStart(7, "0");
  return `${micros < 0n ? "-" : ""}${digits.slice(0, -6)}.${digits.slice(-6)}`;
}
