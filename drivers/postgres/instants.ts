// A job keeps the session's zone, for the user's SQL and the target's defaults. What it reads is the same in every zone.
import { dialect } from "./dialect.js";
import type { Queries } from "./queries.js";

/** Of the types in $1, those whose text has an instant inside it, such as a range or a composite type. */
const ZONED_TYPES = `
  WITH RECURSIVE part(whole, type) AS (
    SELECT whole, whole FROM unnest($1::oid[]) whole
    UNION SELECT whole, next FROM part JOIN pg_type t ON t.oid = type, LATERAL (
      SELECT t.typbasetype UNION ALL SELECT t.typelem
      UNION ALL SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0
      UNION ALL SELECT rngsubtype FROM pg_range r WHERE t.typtype IN ('r', 'm') AND t.oid::text IN (rngtypid::text, to_jsonb(r) ->> 'rngmultitypid')) parts(next))
  SELECT whole, current_setting('TimeZone') FROM part
  WHERE type = 'timestamptz'::regtype AND current_setting('TimeZone') !~* '^(Etc/)?(UTC|GMT)$'`;

/** For each of some native types that needs it, what gives a value the text that it has in UTC. */
export async function utcReaders(
  session: Queries,
  types: readonly number[],
): Promise<Map<number, (sql: string) => string>> {
  const { rows } = types.length > 0 ? await session.run(ZONED_TYPES, `{${[...new Set(types)]}}`) : { rows: [] };
  const enter = (text: string): string => `set_config('TimeZone', ${dialect.literal({ kind: "text", text })}, true)`;
  // The server evaluates the elements in their order, so a condition on the same row still has the session's zone.
  return new Map(
    rows.map(([type, zone]) => [
      Number(type),
      (sql) => `(ARRAY[${enter("UTC")}, ${sql}::text, ${enter(zone ?? "")}])[2]`,
    ]),
  );
}

const [PLUS, MINUS, ZERO, COLON, UPPER_Z] = Buffer.from("+-0:Z");
const DAY_MINUTES = 1440;

const twoDigits = (bytes: Buffer, at: number): number => 10 * (bytes[at] - ZERO) + bytes[at + 1] - ZERO;

function setTwoDigits(bytes: Buffer, at: number, value: number): void {
  bytes[at] = ZERO + Math.floor(value / 10);
  bytes[at + 1] = ZERO + (value % 10);
}

/**
 * Moves `2024-03-09 17:30:00+09` to UTC where it stands, and returns its new end. Undefined, with nothing changed, if the
 * offset has seconds or the month may change.
 */
export function shiftToUtc(bytes: Buffer, start: number, end: number): number | undefined {
  const hasMinutes = bytes[end - 3] === COLON;
  const sign = end - (hasMinutes ? 6 : 3);
  if (bytes[sign] !== PLUS && bytes[sign] !== MINUS) return undefined;
  const offset = 60 * twoDigits(bytes, sign + 1) + (hasMinutes ? twoDigits(bytes, sign + 4) : 0);
  if (offset !== 0) {
    const local = 60 * twoDigits(bytes, start + 11) + twoDigits(bytes, start + 14);
    const minutes = bytes[sign] === PLUS ? local - offset : local + offset;
    const days = Math.floor(minutes / DAY_MINUTES);
    const day = twoDigits(bytes, start + 8) + days;
    if (day < 1 || (days > 0 && day > 28)) return undefined;
    const ofDay = minutes - days * DAY_MINUTES;
    setTwoDigits(bytes, start + 8, day);
    setTwoDigits(bytes, start + 11, Math.floor(ofDay / 60));
    setTwoDigits(bytes, start + 14, ofDay % 60);
  }
  bytes[sign] = UPPER_Z;
  return sign + 1;
}
