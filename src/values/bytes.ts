import { isUtf8 } from "node:buffer";
import { checkChoice, misfit, RowhaulError } from "../base/error.js";
import { fitsInteger } from "./decimal-text.js";
import { checkRange, exactInteger } from "./integers.js";

/** Signed integers are in two's complement. */
export type Signedness = "signed" | "unsigned";
/** Least (`le`) or most (`be`) significant byte first. */
export type ByteOrder = "le" | "be";

/** What the integer readers need of a File. */
export interface ByteReader {
  /** Up to `maxLength` bytes from the current position; fewer only at the end. */
  readBytes(maxLength: number): Promise<Uint8Array>;
}

/** The size of the largest bigint. */
const MOST_BYTES = 2 ** 27 - 1;

/** An integer in `length` bytes, or in the fewest that hold it. Throws if it does not fit. */
export function intToBytes(
  value: bigint | number,
  signedness: Signedness,
  order: ByteOrder,
  length?: number,
): Uint8Array {
  checkLayout(signedness, order);
  const integer = exactInteger(value);
  const isSigned = signedness === "signed";
  if (integer < 0n && !isSigned) throw misfit(String(integer), "is negative", 'Convert it as "signed".');
  const bits = (integer < 0n ? ~integer : integer).toString(2).length + (isSigned ? 1 : 0);
  const fewest = Math.ceil(bits / 8);
  const size = length === undefined ? fewest : checkLength(length);
  if (!fitsInteger(integer, size * 8, !isSigned)) {
    throw misfit(String(integer), `does not fit ${size * 8} ${signedness} bits`, `Allow it ${fewest} bytes.`);
  }
  const hex = BigInt.asUintN(size * 8, integer).toString(16);
  const bytes = new Uint8Array(Buffer.from(hex.padStart(size * 2, "0"), "hex"));
  return order === "le" ? bytes.reverse() : bytes;
}

/** The integer that one or more bytes hold. */
export function bytesToBigInt(bytes: Uint8Array, signedness: Signedness, order: ByteOrder): bigint {
  checkLayout(signedness, order);
  checkLength(bytes.length);
  const copy = Buffer.from(bytes);
  const value = BigInt(`0x${(order === "le" ? copy.reverse() : copy).toString("hex")}`);
  return signedness === "signed" ? BigInt.asIntN(bytes.length * 8, value) : value;
}

/** As `bytesToBigInt`, but a number. Throws from 2^53 on, where a number is no longer exact. */
export function bytesToInt(bytes: Uint8Array, signedness: Signedness, order: ByteOrder): number {
  const value = bytesToBigInt(bytes, signedness, order);
  if (Number.isSafeInteger(Number(value))) return Number(value);
  throw misfit(String(value), "is too large for a number", "Use bytesToBigInt.");
}

/** The text from `position` up to a zero byte or the end, and the position after that. */
export function getAsciiz(
  bytes: Uint8Array,
  position = 0,
  encoding: "utf-8" | "latin1" = "utf-8",
): { text: string; next: number } {
  checkChoice("encoding", encoding, ["utf-8", "latin1"]);
  const zero = bytes.indexOf(0, checkRange("the position", position, 0, bytes.length));
  const end = zero < 0 ? bytes.length : zero;
  const content = Buffer.from(bytes.buffer, bytes.byteOffset + position, end - position);
  if (encoding === "utf-8" && !isUtf8(content)) {
    throw new RowhaulError("BAD_ENCODING", `the string at byte ${position} is not UTF-8`, 'Read it as "latin1".');
  }
  return { text: content.toString(encoding), next: Math.min(end + 1, bytes.length) };
}

/** Reads an integer of `length` bytes. Throws if the file ends first. */
export async function getBigInt(
  file: ByteReader,
  signedness: Signedness,
  order: ByteOrder,
  length: number,
): Promise<bigint> {
  checkLayout(signedness, order);
  const bytes = await file.readBytes(checkLength(length));
  if (bytes.length === length) return bytesToBigInt(bytes, signedness, order);
  const problem = `the file ends after ${bytes.length} of an integer's ${length} bytes`;
  throw new RowhaulError("VALUE_RANGE", problem, "Check the position, and that the file is complete.");
}

/** Reads two bytes as an unsigned little-endian integer. */
export async function getUInt16Le(file: ByteReader): Promise<number> {
  return Number(await getBigInt(file, "unsigned", "le", 2));
}

/** Reads two bytes as an unsigned big-endian integer. */
export async function getUInt16Be(file: ByteReader): Promise<number> {
  return Number(await getBigInt(file, "unsigned", "be", 2));
}

/** Reads four bytes as an unsigned little-endian integer. */
export async function getUInt32Le(file: ByteReader): Promise<number> {
  return Number(await getBigInt(file, "unsigned", "le", 4));
}

/** Reads four bytes as an unsigned big-endian integer. */
export async function getUInt32Be(file: ByteReader): Promise<number> {
  return Number(await getBigInt(file, "unsigned", "be", 4));
}

/** Neither has a default, because a wrong guess would give a wrong number without an error. */
function checkLayout(signedness: Signedness, order: ByteOrder): void {
  checkChoice("signedness", String(signedness), ["signed", "unsigned"]);
  checkChoice("byte order", String(order), ["le", "be"]);
}

function checkLength(length: number): number {
  return checkRange("an integer's length in bytes", length, 1, MOST_BYTES);
}
