// A standby has the definitions of unlogged tables and sequences, but refuses any query that names one.
import { doubleQuoted } from "../../src/database/dialect.js";
import { qualifiedName } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { type Queries, records } from "./queries.js";
import { SCHEMA, type TableRow } from "./table-queries.js";

/** Whether this server cannot read the relation of that alias. */
export const isOnlyOnPrimary = (alias: string): string => `(${alias}.relpersistence = 'u' AND pg_is_in_recovery())`;

interface Leaf {
  readonly root: number;
  readonly sql: string;
  readonly name: string;
  readonly schema: string | null;
  readonly isLost: boolean;
}

const LEAVES = `
  SELECT root::int8, c.oid::regclass::text AS sql, c.relname AS name, ${SCHEMA} AS schema, ${isOnlyOnPrimary("c")} AS "isLost"
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace, coalesce(pg_partition_root(c.oid)::oid, c.oid) root
  WHERE pg_is_in_recovery() AND c.relkind IN ('r', 'f') AND (c.relispartition OR c.relpersistence = 'u') AND root = ANY ($1::oid[])`;

/** By the OID of each table that a standby has only in part or not at all: what FROM can have in its place. */
export async function readableParts(
  session: Queries,
  tables: readonly TableRow[],
  report: Report,
): Promise<Map<number, string>> {
  const leaves = await records<Leaf>(session, LEAVES, `{${tables.map(({ oid }) => oid)}}`);
  const lost = leaves.filter(({ isLost }) => isLost);
  for (const { name, schema } of lost) {
    const reason = "a standby has no rows of an unlogged table; read the primary for them";
    report.addNotCarried("rows", qualifiedName({ name, schema: schema ?? undefined }), reason);
  }
  const roots = new Set(lost.map(({ root }) => root));
  const partsOf = ({ oid, name, schema, columns }: TableRow): string => {
    const list = columns?.map((column) => doubleQuoted(column.name));
    const none = `SELECT (NULL::${doubleQuoted(schema)}.${doubleQuoted(name)}).* WHERE false`;
    const rest = leaves.filter(({ root, isLost }) => root === oid && !isLost);
    return `(${[none, ...rest.map(({ sql }) => `SELECT ${list} FROM ${sql}`)].join(" UNION ALL ")}) ${doubleQuoted(name)}`;
  };
  return new Map(tables.filter(({ oid }) => roots.has(oid)).map((table) => [table.oid, partsOf(table)]));
}
