import { DatabaseError } from "../../src/database/database-error.js";
import type { Selection } from "../../src/database/driver.js";
import type { Column } from "../../src/table/catalog.js";
import { quoted, RowhaulError } from "../../src/values/error.js";
import { FRACTION_DIGITS } from "../../src/values/time-fields.js";
import { BIT, type Field, GEOMETRY, isUnsigned, typeOfField } from "./fields.js";
import type { Session } from "./session.js";
import { prepare } from "./statement.js";
import { ENGINE, MOST_PRECISION, typeOfDeclared } from "./types.js";

/** What the column for a decimal of open scale holds. */
const OPEN_DECIMAL = { whole: 35, scale: 30 };
/** The server computes with more digits than it says a result has. */
const COMPUTED_PRECISION = 81;
/** MariaDB gives this scale to a number whose own it does not know. */
const UNKNOWN_SCALE = 38;
const ALL_ROWS = "LIMIT 18446744073709551615";

/** A SQL condition for a TIME that is no time of day. */
export function beyondDaySql(column: string): string {
  return `${column} NOT BETWEEN TIME '00:00:00' AND TIME '24:00:00'`;
}

export async function fieldsOf(session: Session, sql: string): Promise<readonly Field[]> {
  const prepared = await prepare(session, sql);
  prepared.close();
  return prepared.columns;
}

/** Gives a query's columns the types that a table with the same values would have. */
export async function describeQuery(session: Session, name: string, query: string): Promise<Selection> {
  const fields = await fieldsOf(session, query);
  const body = query.replace(/;(\s|;|(-- |#)[^\n'"`]*|\/\*[^*'"`]*\*\/)*$/, "");
  const result = new QueryResult(session, body, fields);
  const spans = await result.timesBeyondDay();
  const columns = fields.map((field, index): Column => {
    const column = { name: field.name, ...typeOf(field) };
    return spans.includes(index) ? { ...column, type: { kind: "duration" } } : column;
  });
  return { table: { name, columns }, sql: (await result.withBitsAsNumbers()) ?? query, mayHaveZeroDates: true };
}

function typeOf(field: Field): Pick<Column, "type" | "declared"> {
  const type = typeOfField(field);
  const { columnType, columnLength = 0, decimals, orgName } = field;
  const declared = (sql: string): Column["declared"] => ({ engine: ENGINE, type: sql });
  if (columnType === BIT) {
    const sql = `bit(${Math.min(Math.max(columnLength, 1), 64)})`;
    return { type: typeOfDeclared(sql), declared: declared(sql) };
  }
  if (columnType === GEOMETRY) return { type, declared: declared("geometry") };
  // Nothing says that a TINYINT(1) holds only 0 and 1 before the query has run.
  if (type.kind === "boolean")
    return { type: { kind: "integer", bits: 8, ...(isUnsigned(field) && { unsigned: true }) } };
  if (type.kind === "time") return { type, declared: declared(`time(${FRACTION_DIGITS})`) };
  if (type.kind !== "decimal" || (decimals >= UNKNOWN_SCALE && !orgName)) return { type };
  const digits = columnLength - Number(decimals > 0) - Number(!isUnsigned(field));
  if (digits - decimals <= OPEN_DECIMAL.whole && decimals <= OPEN_DECIMAL.scale) return { type };
  const precision = digits < MOST_PRECISION || orgName ? digits : Math.max(digits, COMPUTED_PRECISION);
  return {
    type: { kind: "decimal", precision, scale: decimals },
    declared: declared(`decimal(${Math.min(digits, MOST_PRECISION)},${decimals})`),
  };
}

/** A query as a table of another query. Its columns go by their positions, because their names may repeat. */
class QueryResult {
  constructor(
    private readonly session: Session,
    private readonly sql: string,
    private readonly fields: readonly Field[],
  ) {}

  /** The positions of the TIME columns that are durations. It runs the query if there is a TIME. */
  async timesBeyondDay(): Promise<number[]> {
    const times = this.fields.flatMap((field, index) => (typeOfField(field).kind === "time" ? index : []));
    // A query that sets variables would give other rows the second time.
    if (times.length === 0 || /@\S+\s*:=/.test(this.sql)) return times;
    const probe = this.select(times.map((index) => `MAX(${beyondDaySql(`c${index}`)})`));
    if (!(await this.isValid(probe))) return times;
    const [found] = await this.session.rows<unknown[]>(probe);
    return times.filter((_, at) => Number(found[at]) === 1);
  }

  /** Out of an expression, a BIT comes as its bits, as digits or recoded as text, and nothing in the result says which. */
  async withBitsAsNumbers(): Promise<string | undefined> {
    const bits = this.fields.filter(({ columnType }) => columnType === BIT);
    if (bits.length === 0) return undefined;
    const list = this.fields.map((field, index) =>
      bits.includes(field) ? `CAST(c${index} AS UNSIGNED)` : `c${index}`,
    );
    // MariaDB drops the order of a subquery that has no LIMIT.
    const ordered = /\bORDER\b/i.test(this.sql) ? [this.select(list, ALL_ROWS)] : [];
    for (const sql of [...ordered, this.select(list)]) if (await this.isValid(sql)) return sql;
    const computed = bits.find(({ orgName }) => !orgName);
    if (!computed) return undefined;
    const problem = `the server does not say how it sends the BIT column ${quoted(computed.name)}`;
    throw new RowhaulError("UNSUPPORTED", problem, "Select it as CAST(… AS UNSIGNED).");
  }

  private select(list: readonly string[], limit = ""): string {
    const names = this.fields.map((_, index) => `c${index}`);
    return `WITH _rowhaul_query (${names}) AS (\n${this.sql}\n${limit}) SELECT ${list} FROM _rowhaul_query`;
  }

  private isValid(sql: string): Promise<boolean> {
    return fieldsOf(this.session, sql).then(
      () => true,
      (error: unknown) =>
        error instanceof DatabaseError && error.kind !== "connection" ? false : Promise.reject(error),
    );
  }
}
