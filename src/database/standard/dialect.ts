import { misfit } from "../../base/error.js";
import { numberLiteral } from "../../sql/number-literal.js";
import { canonicalText } from "../../table/canonical.js";
import { type Column, columnsOfIndex, type Identity, type Index, type Table } from "../../table/catalog.js";
import { type ColumnType, describeType, TEXT } from "../../table/column-type.js";
import { fitsInteger } from "../../values/decimal-text.js";
import { type Dialect, doubleQuoted, quoteNames, quoteTable, type StoredColumn, type TableDesign } from "../dialect.js";
import type { Parameter } from "../driver.js";
import { addConstraintSql, checkSql, createTableSql, words } from "./ddl.js";
import { fitIndexes, type IndexRules, indexSql } from "./indexes.js";
import { inParentsOrder, type KeyContext } from "./keys.js";

/** What sets apart an engine whose DDL is close to the standard's. */
export interface StandardSpec extends Partial<Dialect>, IndexRules {
  readonly engine: string;
  readonly grammar: Dialect["grammar"];
  /** The engine's type for one of ours, or undefined where text has to hold it. */
  typeSql(type: ColumnType, isKey: boolean, keyLength?: number): string | undefined;
  /** What a declared type holds. */
  typeOf(declared: string): ColumnType;
  /** Undefined leaves a number as it is. */
  literalOf(value: NonNullable<Parameter>): string | undefined;
  identitySql(identity: Identity): string;
  /** Another engine's tables, with the keys that this one can have. */
  limitKeys?(tables: readonly Table[], context: KeyContext): Table[];
  /** COLLATE ends a column's definition. */
  readonly collatesLast?: boolean;
  /** An identity has no INCREMENT. */
  readonly countsByOne?: boolean;
  readonly nowSql: Partial<Record<ColumnType["kind"], string>>;
}

export interface KeyColumn extends Column {
  /** The characters or bytes that its keys have room for, where `limitKeys` has narrowed it. */
  readonly keyLength?: number;
}

const LONGEST_TEXT_OF: Partial<Record<ColumnType["kind"], number>> = {
  decimal: 200,
  time: 15,
  timestamptz: 40,
  duration: 100,
  uuid: 36,
};

export function standardDialect(spec: StandardSpec): Dialect {
  const dialect: Dialect = {
    hasSchemas: false,
    hasComments: true,
    maxParameters: 1000,
    tableNames: { maxBytes: 128 },
    columnNames: { maxBytes: 128 },
    schemaWideNames: ["primary key", "index", "foreign key", "check"],
    insertInto: "INSERT INTO",
    addsForeignKeys: "checked",
    foreignKeysLack: ["DEFERRABLE", "MATCH FULL"],
    keysNeedEqualTypes: true,
    quoteName: doubleQuoted,
    placeholder: () => "?",
    literal(parameter) {
      refuseUnheld(parameter, spec);
      return spec.literalOf(parameter) ?? numberLiteral(parameter.text);
    },
    currentTime: ({ type }) => spec.nowSql[type.kind],
    mayCompute: () => true,
    storeColumn: (column, table) => storeColumn(column, table, spec),
    identityObstacle({ name, type, identity: own }, { columns }) {
      if (columns.find(({ identity }) => identity)?.name !== name) return "numbers only one column of a table";
      if (type.kind !== "integer") return "numbers only integers";
      if (!fitsInteger(BigInt(own?.next ?? 1), type.bits, type.unsigned))
        return "has no number left after the largest in this column";
      return spec.countsByOne && (own?.increment ?? "1") !== "1" ? "counts only by one" : undefined;
    },
    indexObstacle,
    fitKeys({ engine, tables }, outside, report) {
      const ordered = inParentsOrder(tables, outside);
      return (engine !== spec.engine && spec.limitKeys?.(ordered, { dialect, outside, report })) || ordered;
    },
    fitIndexes: (table, origin) => fitIndexes(dialect, table, origin, spec),
    tableSql: (table) => tableSql(dialect, table, spec),
    updateFromSql: (target, source, condition, columns) =>
      `MERGE INTO ${target} t USING ${source} s ON (${condition}) WHEN MATCHED THEN UPDATE SET ${columns.map((name) => `${name} = s.${name}`).join(", ")}`,
    firstRowSql: (select) => `${select} FETCH FIRST 1 ROWS ONLY`,
    ...spec,
  };
  return dialect;
}

/** These engines round or cut what a column cannot hold, often without a word. */
export function refuseUnheld(
  { kind, text, column }: NonNullable<Parameter>,
  spec: Pick<StandardSpec, "engine" | "typeOf">,
): void {
  if ((kind === "decimal" || kind === "float") && (!/\d$/.test(text) || text === "-0"))
    throw misfit(text, `is a number that ${spec.engine} does not have`);
  if (/^(date|timestamp)/.test(kind) && !/^(?!0000)\d{4}-/.test(text))
    throw misfit(text, `is outside the years 0001 to 9999 of ${spec.engine}`);
  if (kind === "time" && text.startsWith("24")) throw misfit(text, `is a time that ${spec.engine} does not have`);
  const held = column?.declared && spec.typeOf(column.declared.type);
  if (held?.kind === kind) canonicalText(text, held);
}

/** The columns of the primary key, and of each unique index that is carried. */
export function wholeKeys({ primaryKey, indexes = [] }: Table): (readonly string[])[] {
  const carried = indexes.filter(({ unique, where, parts }) => unique && !where && !parts.some(({ sql }) => sql));
  return [...(primaryKey ? [primaryKey] : []), ...carried.map(columnsOfIndex)];
}

function isIndexed({ name }: Column, table: Table): boolean {
  const own = (table.foreignKeys ?? []).map(({ columns }) => columns);
  return [...wholeKeys(table), ...(table.referredKeys ?? []), ...own].some((key) => key.includes(name));
}

function storeColumn(column: KeyColumn, table: Table, spec: StandardSpec): StoredColumn {
  const { type, declared, keyLength } = column;
  if (declared?.engine === spec.engine && /^[\w[\] ]+(\([\w, *]+\))?[\w ]*(\(\d+\))?$/.test(declared.type))
    return { sql: declared.type, type };
  const isKey = isIndexed(column, table);
  const own = spec.typeSql(type, isKey, keyLength);
  if (own !== undefined) {
    if (type.kind === "binary" && keyLength !== undefined)
      return { sql: own, type, loss: `a key holds at most ${keyLength} bytes here` };
    const held = spec.typeOf(own);
    const isNarrower =
      type.kind === "text" &&
      held.kind === "text" &&
      held.length !== undefined &&
      held.length < (type.length ?? Number.POSITIVE_INFINITY);
    if (isNarrower) return { sql: own, type: held, loss: `a key holds at most ${held.length} characters here` };
    const hasFewerDigits =
      type.kind === "decimal" &&
      held.kind === "decimal" &&
      type.scale !== undefined &&
      (held.precision ?? Number.POSITIVE_INFINITY) < (type.precision ?? 0);
    return {
      sql: own,
      type,
      loss: hasFewerDigits ? `${describeType(type)} is stored as ${describeType(held)}` : undefined,
    };
  }
  const length =
    keyLength ??
    (type.kind === "enum" ? Math.max(1, ...type.labels.map((label) => label.length)) : LONGEST_TEXT_OF[type.kind]);
  const limit = keyLength === undefined ? "" : `, of which a key holds at most ${keyLength} characters`;
  const text: ColumnType = length === undefined ? TEXT : { kind: "text", length };
  return {
    sql: spec.typeSql(text, isKey) ?? "",
    type: text,
    loss: `${describeType(type)} is stored as its text${limit}`,
  };
}

export function indexObstacle({ where, parts }: Index, { columns }: Table): string | undefined {
  if (where || parts.some(({ sql }) => sql)) return "gets no index with a condition or an expression";
  const isLarge = ({ declared }: Column): boolean => /LOB|\(max\)/i.test(declared?.type ?? "");
  return parts.some(({ column }) => columns.some((other) => other.name === column && isLarge(other)))
    ? `cannot index a long text or binary column`
    : undefined;
}

function tableSql(dialect: Dialect, table: TableDesign, spec: StandardSpec): { before: string[]; after: string[] } {
  const name = quoteTable(dialect, table);
  const comment = (what: string, text: string | undefined): string[] =>
    text ? [`COMMENT ON ${what} IS '${text.replaceAll("'", "''").replace(/\s+/g, " ")}'`] : [];
  const columns = table.columns.map(
    ({ name: column, declared, identity, notNull, default: initial, generated, collation }) =>
      generated
        ? words(
            dialect.quoteName(column),
            spec.filtersNulls ? "AS" : `${declared?.type} GENERATED ALWAYS AS`,
            `(${generated.sql})`,
            // Only a stored column can be in a primary key, a foreign key or a check.
            spec.filtersNulls && generated.stored && words("PERSISTED", notNull && "NOT NULL"),
          )
        : words(
            dialect.quoteName(column),
            declared?.type,
            identity
              ? spec.identitySql(identity)
              : initial !== undefined && `DEFAULT ${initial.replace(/^\((-[\d.e+-]+)\)$/, "$1")}`,
            (notNull || identity || table.primaryKey?.includes(column)) && "NOT NULL",
            spec.collatesLast && collation && `COLLATE ${dialect.quoteName(collation)}`,
          ),
  );
  return {
    before: [createTableSql(dialect, table, [...columns, ...table.checks.map((check) => checkSql(dialect, check))])],
    after: [
      ...(table.primaryKey
        ? [
            addConstraintSql(
              dialect,
              table,
              table.primaryKeyName,
              `PRIMARY KEY (${quoteNames(dialect, table.primaryKey)})`,
            ),
          ]
        : []),
      ...table.indexes.map((index) => indexSql(dialect, table, index, spec)),
      ...comment(`TABLE ${name}`, table.comment),
      ...table.columns.flatMap((column) => comment(`COLUMN ${name}.${dialect.quoteName(column.name)}`, column.comment)),
    ],
  };
}

/** The first type of at least so many bits. */
export function integerSql(
  type: ColumnType & { kind: "integer" },
  names: readonly [string, string, string],
  wider: string,
): string {
  return names[[16, 32, 64].findIndex((bits) => bits >= type.bits + Number(type.unsigned === true))] ?? wider;
}

/** A decimal whose scale is not fixed gets half of the digits on each side. A value that needs more is refused. */
export function decimalSql(name: string, { precision, scale }: ColumnType & { kind: "decimal" }, most: number): string {
  if (precision !== undefined && scale !== undefined)
    return `${name}(${Math.min(precision, most)},${Math.min(scale, most)})`;
  return precision !== undefined && 2 * precision <= most
    ? `${name}(${2 * precision},${precision})`
    : `${name}(${most},${Math.floor(most / 2) - 1})`;
}

/** A long text, or one with control characters, as literals that `||` joins. */
export function joinedPieces(
  text: string,
  most: number,
  control: (character: string) => string,
  wrap: (literal: string) => string = (literal) => literal,
): string {
  const pieces = text.match(new RegExp(`\\p{Cc}|\\P{Cc}{1,${most}}`, "gu")) ?? [""];
  return pieces
    .map((piece) => wrap(/^\p{Cc}$/u.test(piece) ? control(piece) : `'${piece.replaceAll("'", "''")}'`))
    .join("\n|| ");
}
