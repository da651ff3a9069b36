import { type Dialect, quoteNames, quoteTable, type TableDesign } from "../../src/database/dialect.js";
import {
  checkSql,
  columnHead,
  constraintSql,
  createIndexSql,
  createTableSql,
  indexPartsSql,
  notNullSql,
  stateSql,
  temporalKeySql,
  words,
} from "../../src/database/standard-ddl.js";
import {
  type Column,
  columnsOfIndex,
  type Identity,
  type Index,
  type Table,
  WITHOUT_OVERLAPS,
} from "../../src/table/catalog.js";
import { cutToBytes } from "../../src/table/names.js";
import { mentions } from "../../src/table/select-catalog.js";
import { fitsInteger } from "../../src/values/decimal-text.js";

export function currentTime({ type }: Column): string | undefined {
  return (
    {
      date: "CURRENT_DATE",
      time: "LOCALTIME",
      timestamp: "LOCALTIMESTAMP",
      timestamptz: "CURRENT_TIMESTAMP",
    } as Record<string, string | undefined>
  )[type.kind];
}

export function identityObstacle({ type, identity }: Column): string | undefined {
  if (type.kind !== "integer" && type.kind !== "decimal") return "numbers only integers";
  return fitsInteger(BigInt(identity?.next ?? 1), type.kind === "integer" ? type.bits : 64)
    ? undefined
    : "has no number left after the largest in this column";
}

/** A virtual column can be in no key or index, and can neither have nor use a type that a user has made. */
export function mayBeVirtual({ name, sourceName = name, generated }: Column, table: Table): boolean {
  const { primaryKey = [], indexes = [], foreignKeys = [], columns } = table;
  const keyed = [...primaryKey, ...indexes.flatMap(columnsOfIndex), ...foreignKeys.flatMap((key) => key.columns)];
  const indexed = indexes.flatMap(({ where, parts }) => [where, ...parts.map(({ sql }) => sql)]).join(" ");
  const isUsed = (other: Column): boolean =>
    other.name === name || mentions(generated?.sql ?? "", other.sourceName ?? other.name);
  return (
    !keyed.includes(name) &&
    !mentions(indexed, sourceName) &&
    !columns.some((other) => other.type.kind === "enum" && isUsed(other))
  );
}

export function tableSql(dialect: Dialect, table: TableDesign): { before: string[]; after: string[] } {
  const name = quoteTable(dialect, table);
  const add = (constraint: string): string => `ALTER TABLE ${name} ADD ${constraint}`;
  const comment = (what: string, text: string | undefined): string[] =>
    text ? [`COMMENT ON ${what} IS ${dialect.literal({ kind: "text", text })}`] : [];
  const indexSql = (index: Index & { name: string }): string => {
    if (index.special === WITHOUT_OVERLAPS)
      return add(constraintSql(dialect, index.name, temporalKeySql(dialect, index)));
    const isPlain =
      !index.where &&
      index.parts.every(({ column, descending, collation }) => column !== undefined && !descending && !collation);
    if (!index.isConstraint || (!index.definition && !isPlain)) return createIndexSql(dialect, table, index);
    return add(constraintSql(dialect, index.name, index.definition ?? `UNIQUE ${indexPartsSql(dialect, index)}`));
  };
  const checks = table.checks.filter(({ unchecked }) => !unchecked).map((check) => checkSql(dialect, check));
  const hasOwnKey = table.indexes.some(({ definition }) => definition?.startsWith("PRIMARY KEY"));
  return {
    before: [
      createTableSql(
        dialect,
        table,
        [...table.columns.map((column) => columnSql(dialect, column)), ...checks],
        table.native?.options,
      ),
      ...(table.native?.statements ?? []),
    ],
    after: [
      ...(table.primaryKey && !hasOwnKey
        ? [add(constraintSql(dialect, table.primaryKeyName, `PRIMARY KEY (${quoteNames(dialect, table.primaryKey)})`))]
        : []),
      ...table.indexes.map(indexSql),
      ...table.checks
        .filter(({ unchecked }) => unchecked)
        .map((check) => add(words(checkSql(dialect, check), stateSql(check)))),
      ...table.columns
        .filter(({ notNullRule }) => notNullRule?.unchecked)
        .map((column) => add(notNullSql(dialect, column, true))),
      ...table.columns.flatMap((column) =>
        column.identity ? identitySql(dialect, table, column, column.identity) : [],
      ),
      ...comment(`TABLE ${name}`, table.comment),
      ...table.columns.flatMap((column) => comment(`COLUMN ${name}.${dialect.quoteName(column.name)}`, column.comment)),
    ],
  };
}

function columnSql(dialect: Dialect, column: Column): string {
  const { notNull, identity, generated } = column;
  const initial = column.default !== undefined && `DEFAULT ${column.default}`;
  return words(
    columnHead(dialect, column),
    (notNull || identity) && notNullSql(dialect, column),
    initial,
    generated && `GENERATED ALWAYS AS (${generated.sql}) ${generated.stored ? "STORED" : "VIRTUAL"}`,
  );
}

/** An identity must be an integer, so a decimal, which stands for an unsigned 64-bit one, gets a sequence. */
function identitySql(
  dialect: Dialect,
  table: TableDesign,
  column: Column,
  { next, increment = "1", always }: Identity,
): string[] {
  const [name, columnName] = [quoteTable(dialect, table), dialect.quoteName(column.name)];
  const isOutsideUsual = BigInt(increment) > 0n ? BigInt(next) < 1n : BigInt(next) > -1n;
  const options = words(
    `INCREMENT BY ${increment} START WITH ${next}`,
    isOutsideUsual && `${BigInt(increment) > 0n ? "MINVALUE" : "MAXVALUE"} ${next}`,
  );
  const alter = `ALTER TABLE ${name} ALTER ${columnName}`;
  if (column.type.kind === "integer")
    return [`${alter} ADD GENERATED ${always ? "ALWAYS" : "BY DEFAULT"} AS IDENTITY (${options})`];
  const sequence = quoteTable(dialect, {
    schema: table.schema,
    name: `${cutToBytes(`${table.name}_${column.name}`, 59)}_seq`,
  });
  return [
    `CREATE SEQUENCE ${sequence} ${options} OWNED BY ${name}.${columnName}`,
    `${alter} SET DEFAULT nextval(${dialect.literal({ kind: "text", text: sequence })})`,
  ];
}
