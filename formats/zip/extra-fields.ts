import { misfit } from "../../src/base/error.js";
import { portableId } from "../../src/files/owners.js";
import type { Attributes } from "../../src/files/tree.js";

export interface ExtraField {
  readonly id: number;
  readonly data: Buffer;
}

export const ZIP64 = 0x0001;
const NTFS = 0x000a;
const UNIX_TIME = 0x5455;
const OLD_UNIX = 0x5855;
const SHORT_IDS = 0x7855;
const UNIX_IDS = 0x7875;
export const TIME_FIELDS = [NTFS, UNIX_TIME, OLD_UNIX];
export const OWNER_FIELDS = [SHORT_IDS, UNIX_IDS];

const MICROS_FROM_1601_TO_1970 = 11_644_473_600_000_000n;

/** Little-endian numbers, each after its length in bytes. */
export function pack(...fields: readonly (readonly [bytes: 1 | 2 | 4 | 8, value: number | bigint])[]): Buffer {
  const out = Buffer.alloc(fields.reduce((sum, [bytes]) => sum + bytes, 0));
  fields.reduce(
    (at, [bytes, value]) =>
      bytes === 8 ? out.writeBigUInt64LE(BigInt(value), at) : out.writeUIntLE(Number(value), at, bytes),
    0,
  );
  return out;
}

export function formatExtraFields(fields: readonly ExtraField[]): Buffer {
  return Buffer.concat(fields.flatMap(({ id, data }) => [pack([2, id], [2, data.length]), data]));
}

/** The finest time that an entry has. The DOS time has no zone, and is read as UTC. */
export function mtimeOf(fields: readonly ExtraField[], dosDate: number, dosTime: number): bigint {
  const find = (id: number, length: number): Buffer | undefined =>
    fields.find((field) => field.id === id && field.data.length >= length)?.data;
  const [ntfs, unix, old] = [find(NTFS, 16), find(UNIX_TIME, 5), find(OLD_UNIX, 8)];
  if (ntfs?.readUInt16LE(4) === 1) return ntfs.readBigUInt64LE(8) / 10n - MICROS_FROM_1601_TO_1970;
  const dosYear = 1980 + (dosDate >> 9);
  const seconds = unix && unix[0] & 1 ? unix.readInt32LE(1) : old?.readInt32LE(4);
  if (seconds !== undefined) return BigInt(dosYear >= 2038 ? seconds >>> 0 : seconds) * 1_000_000n;
  const [month, day] = [Math.max(((dosDate >> 5) & 15) - 1, 0), dosDate & 31 || 1];
  return BigInt(Date.UTC(dosYear, month, day, dosTime >> 11, (dosTime >> 5) & 63, (dosTime & 31) * 2)) * 1000n;
}

function fitsZipTime(micros: bigint): boolean {
  return BigInt.asUintN(63, (micros + MICROS_FROM_1601_TO_1970) * 10n) === (micros + MICROS_FROM_1601_TO_1970) * 10n;
}

/** Unix tools read the first field, and the second is exact. */
export function timeFields(micros: bigint): ExtraField[] {
  const seconds = micros / 1_000_000n;
  const ticks = (micros + MICROS_FROM_1601_TO_1970) * 10n;
  const unix = seconds >= 0n && seconds < 2n ** 31n ? [{ id: UNIX_TIME, data: pack([1, 1], [4, seconds]) }] : [];
  if (unix.length > 0 && micros % 1_000_000n === 0n) return unix;
  return [...unix, { id: NTFS, data: pack([4, 0], [2, 1], [2, 24], [8, ticks], [8, ticks], [8, ticks]) }];
}

export function dosDateAndTime(micros: bigint): [date: number, time: number] {
  const time = new Date(Math.min(Math.max(Number(micros / 1000n), Date.UTC(1980, 0)), Date.UTC(2107, 11, 31)));
  const date = ((time.getUTCFullYear() - 1980) << 9) | ((time.getUTCMonth() + 1) << 5) | time.getUTCDate();
  return [date, (time.getUTCHours() << 11) | (time.getUTCMinutes() << 5) | (time.getUTCSeconds() >> 1)];
}

export function idsOf(fields: readonly ExtraField[]): (number | undefined)[] {
  const data = fields.find(({ id }) => id === UNIX_IDS)?.data;
  const numberAt = (at: number): number | undefined => {
    return data?.[at] && at + data[at] < data.length ? data.readUIntLE(at + 1, Math.min(data[at], 6)) : undefined;
  };
  if (data?.[0] === 1) return [numberAt(1), numberAt(2 + data[1])];
  const short = fields.find((field) => field.id === SHORT_IDS && field.data.length === 4)?.data;
  return short ? [short.readUInt16LE(0), short.readUInt16LE(2)] : [];
}

export function idsField(uid: number, gid: number): ExtraField {
  return { id: UNIX_IDS, data: pack([1, 1], [1, 4], [4, uid], [1, 4], [4, gid]) };
}

export function checkZipAttributes({ owner, group, mtime }: Partial<Attributes>): void {
  const named = [owner, group].find((name) => name !== undefined && portableId(name) === undefined);
  if (named !== undefined)
    throw misfit(named, "is a name, and a zip has only numbers for owners", "Give root or a number.");
  if (mtime !== undefined && !fitsZipTime(mtime))
    throw misfit(String(mtime), "is a time that a zip cannot hold", "Give one from 1601 on.");
}
