// Finds out, while the source is at hand, which columns hold values that their types would not take back.

import { doubleQuoted } from "../../src/database/dialect.js";
import { type Check, type Column, qualifiedName, type Table } from "../../src/table/catalog.js";
import { TEXT } from "../../src/table/column-type.js";
import { FIRST_OID } from "./object-sql.js";
import { attempt } from "./queries.js";
import type { Context } from "./table-rules.js";

/** The catalog that each type of object identifier looks its names up in. */
const CATALOGS = new Map([
  ["regclass", "pg_class"],
  ["regcollation", "pg_collation"],
  ["regconfig", "pg_ts_config"],
  ["regdictionary", "pg_ts_dict"],
  ["regnamespace", "pg_namespace"],
  ["regoper", "pg_operator"],
  ["regoperator", "pg_operator"],
  ["regproc", "pg_proc"],
  ["regprocedure", "pg_proc"],
  ["regtype", "pg_type"],
]);

/** Gives each such column a type that takes its values, and notes that loss. */
export async function settleValues(table: Table, context: Context): Promise<Table> {
  const lose = ({ name }: Column, reason: string): void => loseOf(context, "type", name, reason);
  const columns: Column[] = [];
  for (let column of table.columns) {
    if (forbidsNull(column, table) && (await hasNull(column, context))) {
      lose(column, `some rows are NULL, which ${column.domain} forbids, so the column has the domain's base type`);
      column = { ...withoutDomain(column), notNull: false };
    }
    if (!(await awaitsNamed(column, context))) {
      lose(column, "some values name what a restore could not find as it loads them, so the column holds their text");
      const type = column.type.kind === "array" ? { ...column.type, element: TEXT } : TEXT;
      column = { ...withoutDomain(column), type };
    }
    columns.push(column);
  }
  return { ...table, columns };
}

/** The run is told at once of changed values, because one that moves only rows takes no census. */
export function loseOf({ survey, report, table, id }: Context, kind: string, column: string, reason: string): void {
  const name = { schema: table.schema, name: `${table.name}.${column}` };
  survey.note({ ...name, kind, of: id, reason });
  if (kind === "values") report.addNotCarried(kind, qualifiedName(name), reason);
}

function withoutDomain(column: Column): Column {
  return { ...column, domain: undefined, ofDomain: undefined };
}

/** A domain does not check a NULL that is of its type already, as one from an outer join is. */
function forbidsNull({ name, domain, ofDomain, notNull, generated }: Column, { checks = [] }: Table): boolean {
  const isChecked = ({ sql, scope }: Check): boolean =>
    scope === "other" && sql.includes(`${doubleQuoted(name)} IS NOT NULL`) && !/\b(OR|CASE)\b/.test(sql);
  return domain !== undefined && !generated && (ofDomain?.notNull ?? (!notNull && checks.some(isChecked)));
}

async function hasNull({ name }: Column, { session, from }: Context): Promise<boolean> {
  const found = await attempt(session, `SELECT 1 FROM ${from} WHERE num_nulls(${doubleQuoted(name)}) = 1 LIMIT 1`);
  return !(found instanceof Error) && found.length > 0;
}

/** Whether each object that the values name will be there. The name of an overloaded routine cannot be read back. */
async function awaitsNamed({ name, type, generated }: Column, { session, needs, from }: Context): Promise<boolean> {
  const own = type.kind === "array" ? type.element : type;
  if (own.kind !== "native" || !CATALOGS.has(own.name) || generated) return true;
  const values = `SELECT DISTINCT ${type.kind === "array" ? "unnest" : ""}(${doubleQuoted(name)})::oid AS id FROM ${from}`;
  const catalog = CATALOGS.get(own.name);
  const found = await attempt(
    session,
    `SELECT id::${own.name}::text::${own.name}::oid FROM (${values}) named WHERE id IN (SELECT oid FROM ${catalog})`,
  );
  if (found instanceof Error) return found.kind === "permission";
  return needs.awaits(found.filter(([oid]) => Number(oid) >= FIRST_OID).map(([oid]) => `${catalog}/${oid}`));
}
