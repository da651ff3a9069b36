import { quoted, RowhaulError } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import type { Selection } from "../../src/database/driver.js";
import type { Column } from "../../src/table/catalog.js";
import { TEXT } from "../../src/table/column-type.js";
import { FRACTION_DIGITS } from "../../src/values/time-fields.js";
import { BIT, type Field, GEOMETRY, isUnsigned, typeOfField } from "./fields.js";
import { hasFixedOffset, inUtcSql } from "./own-zone.js";
import { changeColumns, withoutEnd } from "./select-list.js";
import { MOST_PRECISION } from "./server.js";
import type { MysqlSession } from "./session.js";
import { prepare } from "./statement.js";
import { ENGINE, quoteName, typeOfDeclared } from "./types.js";

/** What the column for a decimal of open scale holds. */
const OPEN_DECIMAL = { whole: 35, scale: 30 };
/** The server computes with more digits than it says a result has. */
const COMPUTED_PRECISION = 81;
/** MariaDB gives this scale to a number whose own it does not know. */
const UNKNOWN_SCALE = 38;
/** A date, a function, the clock or a comparison. */
const MAY_USE_ZONE = /['"]\d|\d{8}|\w\(|[<>]|\b(between|current_|localtime)/i;
const ALL_ROWS = "LIMIT 18446744073709551615";

/** A SQL condition for a TIME that is no time of day. */
export function beyondDaySql(column: string): string {
  return `${column} NOT BETWEEN TIME '00:00:00' AND TIME '24:00:00'`;
}

export async function fieldsOf(session: MysqlSession, sql: string): Promise<readonly Field[]> {
  const prepared = await prepare(session, sql);
  prepared.close();
  return prepared.columns;
}

/** Gives a query's columns the types that a table with the same values would have. */
export async function describeQuery(session: MysqlSession, name: string, query: string): Promise<Selection> {
  const fields = await fieldsOf(session, query);
  const result = new QueryResult(session, withoutEnd(query), fields);
  const spans = await session.inOwnZone(() => result.timesBeyondDay());
  const columns: Column[] = [];
  for (const [index, field] of fields.entries()) {
    const column = { name: field.name, ...typeOf(field) };
    columns.push(
      spans.includes(index) ? { ...column, type: { kind: "duration" } } : await result.withRoom(column, index),
    );
  }
  const sql = (await result.withBitsAsNumbers()) ?? query;
  const zoned = await new QueryResult(session, withoutEnd(sql), fields).forOwnZone();
  session.usersResults.set(name, zoned === undefined ? "UTC" : "own");
  if (zoned === undefined && session.ownZone !== undefined && MAY_USE_ZONE.test(query))
    session.options.onNotice?.(
      `query ${quoted(name)} sees UTC and not the time zone ${session.ownZone}, in which a TIMESTAMP of its result could be ambiguous. Select UNIX_TIMESTAMP(…) or CAST(… AS DATETIME) in its place`,
    );
  return { table: { name, columns }, sql: zoned ?? sql, mayHaveZeroDates: true };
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

/** Finds out what the description of a result leaves open. */
class QueryResult {
  constructor(
    private readonly session: MysqlSession,
    private readonly sql: string,
    private readonly fields: readonly Field[],
  ) {}

  /** The positions of the TIME columns that are durations. It runs the query if there is a TIME. */
  async timesBeyondDay(): Promise<number[]> {
    const times = this.fields.flatMap((field, index) => (typeOfField(field).kind === "time" ? index : []));
    if (times.length === 0) return times;
    const found = await this.probe((names) => times.map((at) => `MAX(${beyondDaySql(names[at])})`));
    return times.filter((_, at) => !found || Number(found[at]) === 1);
  }

  /** A computed decimal may have more digits than any column. It runs the query for such a one. */
  async withRoom(column: Column, index: number): Promise<Column> {
    const { type } = column;
    if (type.kind !== "decimal" || (type.precision ?? 0) <= MOST_PRECISION) return column;
    // A subquery would cut the number to what a column holds.
    const asText = (sql: string, field: Field): string | undefined =>
      field === this.fields[index] ? `CONCAT((${sql}))` : undefined;
    const texts = new QueryResult(this.session, changeColumns(this.sql, this.fields, asText) ?? this.sql, this.fields);
    const lengths = ({ [index]: name }: string[]): string[] => [
      `MAX(LENGTH(SUBSTRING_INDEX(TRIM(LEADING '-' FROM ${name}), '.', 1)))`,
      `MAX(LENGTH(TRIM(TRAILING '0' FROM SUBSTRING_INDEX(CONCAT(${name}, IF(LOCATE('.', ${name}), '', '.')), '.', -1))))`,
    ];
    const found = await this.session.inOwnZone(() => texts.probe(lengths));
    const [whole = 0, fraction = 0] = found?.map(Number) ?? [];
    if (whole + (type.scale ?? 0) <= MOST_PRECISION) return column;
    if (whole + fraction > MOST_PRECISION) return { name: column.name, type: TEXT };
    const sql = `decimal(${MOST_PRECISION},${MOST_PRECISION - whole})`;
    return { ...column, type: typeOfDeclared(sql), declared: { engine: ENGINE, type: sql } };
  }

  /** One row about the query's. A query that sets variables would give other rows the second time. */
  private async probe(list: (names: string[]) => string[]): Promise<unknown[] | undefined> {
    const sql = /@\S+\s*:=/.test(this.sql) ? undefined : await this.firstValid(this.around(list));
    return sql === undefined ? undefined : (await this.session.rows<unknown[]>(sql))[0];
  }

  /** Out of an expression, a BIT comes as its bits, as digits or recoded as text, and nothing in the result says which. */
  async withBitsAsNumbers(): Promise<string | undefined> {
    const bits = this.fields.filter(({ columnType }) => columnType === BIT);
    if (bits.length === 0) return undefined;
    const cast = (sql: string, field: Field): string | undefined =>
      bits.includes(field) ? `CAST((${sql}) AS UNSIGNED)` : undefined;
    const list = (names: string[]): string[] => names.map((name, at) => cast(name, this.fields[at]) ?? name);
    const sql = await this.firstValid([
      // This is best, because MariaDB may alter a BIT when it stores the rows of a subquery.
      changeColumns(this.sql, this.fields, cast),
      ...this.aroundInOrder(list),
    ]);
    const computed = bits.find(({ orgName }) => !orgName);
    if (sql !== undefined || !computed) return sql;
    const problem = `the server does not say how it sends the BIT column ${quoted(computed.name)}`;
    throw new RowhaulError("UNSUPPORTED", problem, "Select it as CAST(… AS UNSIGNED).");
  }

  /** The query with its instants in UTC, if it can run in the session's own zone and still give them exactly. */
  async forOwnZone(): Promise<string | undefined> {
    if (this.session.ownZone === undefined) return undefined;
    const instants = this.fields.filter((field) => typeOfField(field).kind === "timestamptz");
    if (instants.length === 0) return this.sql;
    // Even to copy an instant into a temporary table, the server may take it through local time.
    if (!(await hasFixedOffset(this.session))) return undefined;
    const list = (names: string[]): string[] =>
      names.map((name, at) => (instants.includes(this.fields[at]) ? `${inUtcSql(name)} AS ${name}` : name));
    return this.firstValid(this.aroundInOrder(list));
  }

  /** MariaDB drops the order of a subquery that has no LIMIT. */
  private aroundInOrder(list: (names: string[]) => string[]): string[] {
    return [...(/\bORDER\b/i.test(this.sql) ? this.around(list, ALL_ROWS) : []), ...this.around(list)];
  }

  /** Two ways to select from the query. The first needs distinct names, and MariaDB's ORDER BY may miss the second's. */
  private around(list: (names: string[]) => string[], limit = ""): string[] {
    const inner = `(${this.sql} ${limit})`;
    const numbered = this.fields.map((_, index) => `c${index}`);
    return [
      `SELECT ${list(this.fields.map(({ name }) => quoteName(name)))} FROM ${inner} q`,
      `WITH _rowhaul_query (${numbered}) AS ${inner} SELECT ${list(numbered)} FROM _rowhaul_query`,
    ];
  }

  private async firstValid(queries: readonly (string | undefined)[]): Promise<string | undefined> {
    for (const sql of queries) {
      try {
        if (sql !== undefined && (await fieldsOf(this.session, sql))) return sql;
      } catch (error) {
        if (!(error instanceof DatabaseError) || error.kind === "connection") throw error;
      }
    }
    return undefined;
  }
}
