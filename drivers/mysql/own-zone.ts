// A TIMESTAMP travels as a time in the session's zone, which daylight saving makes ambiguous. So a session is in UTC, and
// goes back to the zone that it began in only for the user's SQL, and for writes that send no TIMESTAMP.
import { quoted } from "../../src/base/error.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { mentions } from "../../src/table/select-catalog.js";
import type { MysqlSession } from "./session.js";
import { stringLiteral } from "./values.js";

const CLOCK = /\b(current_(time|date)|now\(|cur(date|time)|localtime|sysdate|from_unixtime)/i;

/** Other instants are stored as a DATETIME in UTC, which no zone changes. */
export function isTimestamp({ type, declared }: Column): boolean {
  return type.kind === "timestamptz" && !/^datetime/i.test(declared?.type ?? "");
}

/** A TIMESTAMP as a DATETIME in UTC. Unlike CONVERT_TZ, it does not go through the session's zone. */
export function inUtcSql(value: string): string {
  const seconds = `UNIX_TIMESTAMP(${value})`;
  return `IF(${seconds} > 0, TIMESTAMP '1970-01-01 00:00:00' + INTERVAL ${seconds} SECOND, CAST(${value} AS DATETIME(6)))`;
}

/** Whether the session's own zone has one offset in all the winters and summers that a TIMESTAMP spans. */
export async function hasFixedOffset(session: MysqlSession): Promise<boolean> {
  const moments = Array.from({ length: 2 * 68 }, (_, half) => Date.UTC(1970, 6 * half, 15) / 1000);
  const offsets = moments.map((at) => `TIMESTAMPDIFF(SECOND, '1970-01-01', FROM_UNIXTIME(${at})) - ${at}`);
  const [found] = await session.inOwnZone(() => session.rows(`SELECT ${offsets}`));
  return new Set(found).size === 1;
}

/** Lets the defaults and triggers of a table see the session's own zone, or warns if they cannot. */
export async function whileWriting<T>(session: MysqlSession, table: Table, work: () => Promise<T>): Promise<T> {
  if (session.ownZone === undefined) return work();
  if (!table.columns.some(isTimestamp)) return session.inOwnZone(work);
  const part = await zonedPart(session, table);
  if (part)
    session.options.onNotice?.(
      `table ${quoted(table.name)}: ${part} sees UTC and not the time zone ${session.ownZone}, because a TIMESTAMP is loaded in UTC`,
    );
  return work();
}

async function zonedPart(session: MysqlSession, { name, columns }: Table): Promise<string | undefined> {
  const table = stringLiteral(name, session.backslashEscapes);
  const rows = await session.rows<
    unknown[]
  >(`SELECT column_name, CONCAT_WS(' ', column_default, extra), generation_expression
    FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = ${table} AND data_type <> 'timestamp'`);
  const instants = columns.filter(isTimestamp);
  const [column] =
    rows
      .map((row) => row.map((value) => String(value ?? "")))
      .filter(([other]) => !columns.some((given) => given.name === other))
      .find(([, filler, sql]) => CLOCK.test(filler) || instants.some((instant) => mentions(sql, instant.name))) ?? [];
  if (column !== undefined) return `what fills column ${quoted(column)}`;
  const [[trigger] = []] = await session.rows<[string]>(`SELECT trigger_name FROM information_schema.triggers
    WHERE event_object_schema = DATABASE() AND event_object_table = ${table} AND event_manipulation <> 'DELETE'`);
  return trigger && `trigger ${quoted(trigger)}`;
}
