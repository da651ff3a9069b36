// What the guards around tar-stream need to know of a header.
import { isUtf8 } from "node:buffer";
import { corruptArchive } from "../../src/io/io-error.js";

export const BLOCK = 512;

/** Where each field starts and ends. */
export const FIELDS = {
  size: [124, 136],
  checksum: [148, 156],
  uname: [265, 297],
  gname: [297, 329],
  starTimes: [476, 500],
  starMagic: [508, 512],
} as const;
const TYPEFLAG = 156;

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

export function typeflagOf(block: Buffer): string {
  return String.fromCharCode(block[TYPEFLAG] || 0x30);
}

/** A size or an offset: twelve bytes in octal, or in base 256 where the first bit is set. */
export function sizeAt(block: Buffer, start: number): number {
  if (block[start] & 0x80) return Number(BigInt.asIntN(95, BigInt(`0x${block.toString("hex", start, start + 12)}`)));
  const digits = block.toString("latin1", start, start + 12).replace(/^[\0 ]+|[\0 ].*$/gs, "");
  if (!/^[0-7]*$/.test(digits)) throw damagedHeader();
  return Number.parseInt(digits, 8) || 0;
}

/** Changes the block to have this type, and the checksum of what it now holds. */
export function resealed(block: Buffer, typeflag: string): Buffer {
  block.fill(" ", ...FIELDS.checksum).write(typeflag, TYPEFLAG);
  let sum = 0;
  for (let at = 0; at < BLOCK; at++) sum += block[at];
  block.write(`${sum.toString(8).padStart(6, "0")}\0`, FIELDS.checksum[0]);
  return block;
}
