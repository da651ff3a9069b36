import { type Queries, records } from "./queries.js";
import { isOnlyOnPrimary } from "./standby.js";

/** Where a sequence stands. */
export interface Counter {
  /** SQL. */
  readonly name: string;
  readonly last: string;
  /** Whether `last` has been given out, rather than coming next. */
  readonly isUsed: boolean;
  /** It may lie beyond the sequence's limits. */
  readonly next: string;
  /** `next`, or the limit that it has passed. */
  readonly within: string;
  /** The user may not read the sequence, or the server cannot. */
  readonly isGuess?: boolean;
  readonly isOnlyOnPrimary?: boolean;
}

interface SequenceRow {
  readonly id: string;
  readonly name: string;
  readonly numbers: [increment: string, start: string, least: string, most: string];
  readonly isReadable: boolean;
  readonly isOnlyOnPrimary: boolean;
  /** Known only with the right USAGE, and only once a number has been given out. */
  readonly given: string | null;
  /** Queries for the furthest value of each column that it numbers. */
  readonly furthest: string[] | null;
}

const SEQUENCES = `
  SELECT 'pg_class/' || c.oid AS id, c.oid::regclass::text AS name, ARRAY[seqincrement, seqstart, seqmin, seqmax]::text[] AS numbers, may AS "isReadable",
    lost AS "isOnlyOnPrimary", CASE WHEN NOT may AND NOT lost AND has_sequence_privilege(c.oid, 'SELECT, USAGE') THEN pg_sequence_last_value(c.oid)::text END AS given,
    CASE WHEN NOT may THEN ARRAY(
      SELECT format('SELECT trunc(%s(%I)::numeric) FROM %s', CASE WHEN seqincrement > 0 THEN 'max' ELSE 'min' END, a.attname, a.attrelid::regclass)
      FROM (SELECT refobjid, refobjsubid FROM pg_depend WHERE (classid, objid, refclassid) = (c.tableoid, c.oid, c.tableoid)
        UNION SELECT e.adrelid, e.adnum FROM pg_depend d JOIN pg_attrdef e ON (e.tableoid, e.oid) = (d.classid, d.objid) WHERE (d.refclassid, d.refobjid) = (c.tableoid, c.oid)) used
        JOIN pg_attribute a ON (a.attrelid, a.attnum) = (used.refobjid, used.refobjsubid) JOIN pg_type t ON t.oid = a.atttypid JOIN pg_class r ON r.oid = a.attrelid
      WHERE r.relkind IN ('r', 'p') AND coalesce(nullif(t.typbasetype, 0), t.oid) = ANY ('{int2,int4,int8,numeric}'::regtype[])
        AND has_table_privilege(r.oid, 'SELECT') AND has_schema_privilege(r.relnamespace, 'USAGE') AND NOT row_security_active(r.oid)
        AND NOT EXISTS (SELECT 1 FROM pg_class u WHERE ${isOnlyOnPrimary("u")} AND r.oid IN (u.oid, pg_partition_root(u.oid)))) END AS furthest
  FROM pg_sequence JOIN pg_class c ON c.oid = seqrelid,
    LATERAL (SELECT ${isOnlyOnPrimary("c")} AS lost) standby,
    LATERAL (SELECT NOT lost AND has_sequence_privilege(seqrelid, 'SELECT') AND has_schema_privilege(c.relnamespace, 'USAGE') AS may) rights
  WHERE seqrelid = ANY ($1::oid[])`;
const AT_ONCE = 200;

export const UNREAD_COUNTERS =
  "the user lacks the right SELECT on some sequences, so each goes on after the furthest value in its columns, or from its start. " +
  "GRANT SELECT ON ALL SEQUENCES IN SCHEMA, or the role pg_read_all_data, would keep them exact";

/** The counters of sequences, by their ids. With `mayScan`, one that the user may not read is put past its columns' values. */
export async function readCounters(
  session: Queries,
  ids: readonly string[],
  mayScan: boolean,
): Promise<Map<string, Counter>> {
  const oids = `{${ids.map((id) => id.split("/")[1])}}`;
  const all = ids.length > 0 ? await records<SequenceRow>(session, SEQUENCES, oids) : [];
  const counters = new Map<string, Counter>();
  const readable = all.filter(({ isReadable }) => isReadable);
  for (let from = 0; from < readable.length; from += AT_ONCE) {
    const some = readable.slice(from, from + AT_ONCE);
    const sql = some.map(({ name }, at) => `SELECT ${at}, last_value, is_called FROM ${name}`).join(" UNION ALL ");
    for (const [at, last, isCalled] of (await session.run(sql)).rows)
      counters.set(some[Number(at)].id, counterAt(some[Number(at)], BigInt(last ?? 1), isCalled === "t"));
  }
  for (const row of all.filter(({ isReadable }) => !isReadable))
    counters.set(
      row.id,
      row.given === null ? await guess(session, row, mayScan) : counterAt(row, BigInt(row.given), true),
    );
  return counters;
}

async function guess(session: Queries, row: SequenceRow, mayScan: boolean): Promise<Counter> {
  const [increment, start] = row.numbers.map(BigInt);
  let [last, isUsed] = [start, false];
  for (const sql of mayScan ? (row.furthest ?? []) : []) {
    const [[value]] = (await session.run(sql)).rows;
    if (value !== null && /^-?\d+$/.test(value) && (BigInt(value) - last) * increment >= 0n)
      [last, isUsed] = [BigInt(value), true];
  }
  return { ...counterAt(row, last, isUsed), isGuess: true, isOnlyOnPrimary: row.isOnlyOnPrimary };
}

function counterAt({ name, numbers }: SequenceRow, last: bigint, isUsed: boolean): Counter {
  const [increment, , least, most] = numbers.map(BigInt);
  const limited = (value: bigint): string => String(value < least ? least : value > most ? most : value);
  const next = isUsed ? last + increment : last;
  return { name, last: limited(last), isUsed, next: String(next), within: limited(next) };
}
