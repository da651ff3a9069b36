import type { Database } from "better-sqlite3";
import { messageOf, quoted } from "../../src/base/error.js";
import { orRefusal, unlessRefused } from "../../src/database/database-error.js";
import { doubleQuoted } from "../../src/database/dialect.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import { readParenthesized } from "../../src/sql/key-parser.js";
import type { Check, Column, Index, Table } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { grammar } from "./grammar.js";
import { allRows, type RowReader } from "./rows.js";
import { NEEDS_APPLICATION, withoutForeignCollations } from "./written.js";

/** Marks the generated columns and indexes that need a function or a collation which our build lacks. */
export function withApplicationParts(database: Database, table: Table): Table {
  const from = `FROM ${doubleQuoted(table.name)} NOT INDEXED`;
  const isBeyondUs = (sql: string): boolean => {
    try {
      return !database.prepare(sql);
    } catch (error) {
      return /(no such|unknown) (function|collation)|wrong number of arguments/.test(messageOf(error));
    }
  };
  const columns = table.columns.map((column): Column => {
    const { generated } = column;
    if (!generated || !isBeyondUs(`SELECT (${generated.sql}) ${from}`)) return column;
    return {
      ...column,
      generated: { ...generated, needsApplication: true, hasNoValues: !generated.stored || undefined },
    };
  });
  const unreadable = columns.filter(({ generated }) => generated?.hasNoValues).map(({ name }) => name);
  const indexes = table.indexes?.map((index): Index => {
    const { definition = "", where, parts, isConstraint } = index;
    const reader = readerFor(definition, grammar);
    const terms = isConstraint ? "" : readParenthesized(reader);
    const isPlain =
      !where && !terms.includes("(") && parts.every(({ column }) => column && !unreadable.includes(column));
    if (isConstraint || isPlain) return index;
    // Without a rowid, NOT INDEXED does not keep a query from taking its answer out of the very index.
    const needsApplication =
      withoutForeignCollations(definition) !== definition ||
      isBeyondUs(`SELECT (${where ?? 1}) ${from} ORDER BY random(), ${terms}`);
    return needsApplication ? { ...index, special: NEEDS_APPLICATION } : index;
  });
  return { ...table, columns, indexes };
}

/** A virtual column that was added to a table's rows need not be computable for all of them. */
export async function withTriedColumns(read: RowReader, table: Table, report?: Report): Promise<Table> {
  const columns: Column[] = [];
  for (const column of table.columns) {
    const { name, generated } = column;
    const sql = `SELECT count(${doubleQuoted(name)} COLLATE BINARY) FROM ${doubleQuoted(table.name)} NOT INDEXED`;
    const found = generated && !generated.stored && !generated.hasNoValues && (await orRefusal(allRows(read, sql)));
    const fails = found instanceof Error && /^SQLITE_(ERROR|TOOBIG)$/.test(found.engineCode ?? "");
    if (fails)
      report?.warn(
        `table ${quoted(table.name)}, column ${quoted(name)}: it cannot be computed for some row (${found.problem}), so only its expression is kept`,
      );
    columns.push(fails && generated ? { ...column, generated: { ...generated, fails, hasNoValues: true } } : column);
  }
  return { ...table, columns };
}

/** Marks the checks that a row breaks, as one can after `PRAGMA ignore_check_constraints`, or that we cannot compute. */
export async function withTriedChecks(read: RowReader, table: Table, report?: Report): Promise<Table> {
  const { checks = [], name } = table;
  const verdictOn = (tried: readonly Check[]): Promise<"passed" | "broken" | "unknown"> => {
    // SQLite lets a query read the clock, but not a check.
    if (tried.some(({ sql }) => /'(now|localtime|utc)'/i.test(sql))) return Promise.resolve("unknown");
    const broken = tried.map(({ sql }) => `NOT (${sql})`).join(" OR ");
    const found = allRows(read, `SELECT 1 FROM ${doubleQuoted(name)} NOT INDEXED WHERE ${broken} LIMIT 1`);
    return unlessRefused(
      found.then((rows) => (rows.length > 0 ? "broken" : "passed")),
      "unknown",
    );
  };
  if (checks.length === 0 || (await verdictOn(checks)) === "passed") return table;
  const tried: Check[] = [];
  for (const check of checks) {
    const verdict = await verdictOn([check]);
    if (verdict === "broken")
      report?.warn(`table ${quoted(name)} has rows that break the check ${quoted(check.name ?? check.sql)}`);
    tried.push(verdict === "passed" ? check : { ...check, unchecked: true });
  }
  return { ...table, checks: tried };
}
