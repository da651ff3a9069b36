// tar-stream takes pax records for text. It spoils names that are not UTF-8 and binary attributes, keeps one value of a
// repeated key, passes over damage, and calls an entry that it writes with records "PaxHeader".
import { damagedHeader, decodeText, untilZero } from "./header.js";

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

export function paxBytes(records: readonly PaxRecord[], key: string): Buffer | undefined {
  const value = records.findLast(([other]) => other === key)?.[1];
  return value?.length ? untilZero(value) : undefined;
}

export function paxText(records: readonly PaxRecord[], key: string): string | undefined {
  const value = paxBytes(records, key);
  return value && decodeText(value);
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
