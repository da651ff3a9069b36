import {
  type Dialect,
  quoteNames,
  quoteTable,
  type TableDesign,
  type TableStatements,
} from "../../src/database/dialect.js";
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
} from "../../src/database/standard/ddl.js";
import {
  type Check,
  type Column,
  columnsOfIndex,
  type Identity,
  type Index,
  type NativeTable,
  nameOnly,
  type SchemaObject,
  type Table,
  WITHOUT_OVERLAPS,
} from "../../src/table/catalog.js";
import { cutToBytes } from "../../src/table/names.js";
import { mentions } from "../../src/table/select-catalog.js";
import { fitsInteger } from "../../src/values/decimal-text.js";

/** The head of a COPY. A table whose columns are all generated takes rows without values. */
export function copyFromSql(dialect: Dialect, table: Table): string {
  const columns = table.columns.length > 0 && `(${quoteNames(dialect, table.columns)})`;
  return words("COPY", quoteTable(dialect, table), columns, "FROM");
}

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

export function tableSql(dialect: Dialect, table: TableDesign): TableStatements {
  const name = quoteTable(dialect, table);
  const { inherits, isUnlogged, options, statements = [], partitionIndexes = [] } = table.native ?? {};
  const add = (constraint: string): string => `ALTER TABLE ${name} ADD ${constraint}`;
  const comment = (what: string, text: string | undefined): string[] =>
    text ? [`COMMENT ON ${what} IS ${dialect.literal({ kind: "text", text })}`] : [];
  const ofPartitions = (index: string | undefined): string[] =>
    partitionIndexes.filter(({ of }) => of === index).map(({ sql }) => sql);
  const ownIndexSql = (index: Index & { name: string }): string => {
    if (index.special === WITHOUT_OVERLAPS)
      return add(constraintSql(dialect, index.name, temporalKeySql(dialect, index)));
    const isPlain =
      !index.where &&
      index.parts.every(({ column, descending, collation }) => column !== undefined && !descending && !collation);
    if (!index.isConstraint || (!index.definition && !isPlain)) return createIndexSql(dialect, table, index);
    return add(constraintSql(dialect, index.name, index.definition ?? `UNIQUE ${indexPartsSql(dialect, index)}`));
  };
  const indexSql = (index: Index & { name: string }): string[] => [...ofPartitions(index.name), ownIndexSql(index)];
  const addCheck = (check: Check): string => add(words(checkSql(dialect, check), stateSql(check)));
  const alter = (column: Column, action: string): string =>
    `ALTER TABLE ${table.native?.isPartitioned ? "" : "ONLY "}${name} ALTER ${dialect.quoteName(column.name)} ${action}`;
  const late = (kind: string, part: string | undefined, sql: string[], fallback?: string): SchemaObject => ({
    kind,
    schema: table.schema,
    name: `${table.name}.${part}`,
    table: nameOnly(table),
    statements: sql,
    fallback,
    needs: [],
  });

  const columns = table.columns.map((column) => ownPartOf(column, inherits));
  const isInherited = (column: Column): boolean => inherits?.columns.includes(column.name) === true;
  const checks = table.checks.filter((check) => !inherits?.checks.includes(check.name ?? ""));
  const create = createTableSql(
    dialect,
    table,
    [
      ...columns.filter((column) => !isInherited(column)).map((column) => columnSql(dialect, column)),
      ...checks.filter(({ unchecked, isLate }) => !unchecked && !isLate).map((check) => checkSql(dialect, check)),
    ],
    words(
      inherits && `INHERITS (${inherits.parents.map((parent) => quoteTable(dialect, parent)).join(", ")})`,
      options,
    ),
  );
  // A child starts with the defaults of its parents.
  const ofChild = (column: Column): string[] => {
    const initial = column.hasLateDefault ? undefined : column.default;
    const hasOwnDefault = !column.generated && (isInherited(column) || initial === undefined);
    const setNotNull = column.notNullRule?.name
      ? add(notNullSql(dialect, column, true))
      : alter(column, "SET NOT NULL");
    return [
      ...(hasOwnDefault ? [alter(column, initial === undefined ? "DROP DEFAULT" : `SET DEFAULT ${initial}`)] : []),
      ...(isInherited(column) && column.notNull ? [setNotNull] : []),
    ];
  };
  const hasOwnKey = table.indexes.some(({ definition }) => definition?.startsWith("PRIMARY KEY"));
  return {
    before: [
      isUnlogged ? create.replace("TABLE", "UNLOGGED TABLE") : create,
      ...(inherits ? columns.flatMap(ofChild) : []),
      ...statements,
    ],
    after: [
      ...(table.primaryKey && !hasOwnKey
        ? [
            ...ofPartitions(table.primaryKeyName),
            add(constraintSql(dialect, table.primaryKeyName, `PRIMARY KEY (${quoteNames(dialect, table.primaryKey)})`)),
          ]
        : []),
      ...table.indexes.filter(({ isLate }) => !isLate).flatMap(indexSql),
      ...checks.filter(({ unchecked, isLate }) => unchecked && !isLate).map(addCheck),
      ...columns
        .filter(({ notNullRule }) => notNullRule?.unchecked && !notNullRule.isLate)
        .map((column) => add(notNullSql(dialect, column, true))),
      ...table.columns.flatMap((column) =>
        column.identity ? identitySql(dialect, table, column, column.identity) : [],
      ),
      ...comment(`TABLE ${name}`, table.comment),
      ...table.columns.flatMap((column) => comment(`COLUMN ${name}.${dialect.quoteName(column.name)}`, column.comment)),
    ],
    late: [
      ...columns
        .filter(({ notNullRule }) => notNullRule?.isLate)
        .map((column) => late("not null", column.name, [add(notNullSql(dialect, column, true))])),
      ...columns
        .filter((column) => column.hasLateDefault && column.default !== undefined)
        .map((column) => late("default", column.name, [alter(column, `SET DEFAULT ${column.default}`)])),
      ...checks
        .filter(({ isLate }) => isLate)
        .map((check) => late("check", check.name, [addCheck(check)], check.unchecked ? undefined : "NOT VALID")),
      ...table.indexes.filter(({ isLate }) => isLate).map((index) => late("index", index.name, indexSql(index))),
    ],
  };
}

/** A column without what its domain or its table's parents give it. */
function ownPartOf(column: Column, inherits: NativeTable["inherits"]): Column {
  const ofDomain = column.domain === undefined ? undefined : column.ofDomain;
  const isGiven = ofDomain?.notNull || inherits?.notNulls.includes(column.name);
  return {
    ...column,
    ...(isGiven && { notNull: false, notNullRule: undefined }),
    ...(ofDomain?.default && { default: undefined }),
  };
}

function columnSql(dialect: Dialect, column: Column): string {
  const { notNull, identity, generated } = column;
  const initial = column.default !== undefined && !column.hasLateDefault && `DEFAULT ${column.default}`;
  return words(
    columnHead(dialect, column),
    (notNull || identity) && notNullSql(dialect, column),
    initial,
    generated && `GENERATED ALWAYS AS (${generated.sql}) ${generated.stored ? "STORED" : "VIRTUAL"}`,
  );
}

/** `sequence` is an expression. */
export function setCounterSql(sequence: string, last: string, isUsed = true): string {
  return `SELECT pg_catalog.setval(${sequence}, ${last}, ${isUsed})`;
}

/** An identity as this engine had it. Undefined if the column has become too narrow for that. */
function ownIdentitySql(dialect: Dialect, table: Table, column: Column, identity: Identity): string[] | undefined {
  const { own, increment = "1", always } = identity;
  const { type } = column;
  if (!own || type.kind !== "integer" || ![own.least, own.most].every((limit) => fitsInteger(BigInt(limit), type.bits)))
    return undefined;
  const name = quoteTable(dialect, table);
  const options = words(
    // A table under another name may stand beside the one whose sequence has this name.
    own.name !== undefined &&
      !table.sourceName &&
      `SEQUENCE NAME ${quoteTable(dialect, { schema: table.schema, name: own.name })}`,
    `INCREMENT BY ${increment} START WITH ${own.start} MINVALUE ${own.least} MAXVALUE ${own.most} CACHE ${own.cache}`,
    own.cycles && "CYCLE",
  );
  const texts = [name, column.name].map((text) => dialect.literal({ kind: "text", text }));
  return [
    `ALTER TABLE ${name} ALTER ${dialect.quoteName(column.name)} ADD GENERATED ${always ? "ALWAYS" : "BY DEFAULT"} AS IDENTITY (${options})`,
    setCounterSql(`pg_get_serial_sequence(${texts.join(", ")})`, own.last, own.isUsed === true),
  ];
}

/** An identity must be an integer, so a decimal, which stands for an unsigned 64-bit one, gets a sequence. */
function identitySql(dialect: Dialect, table: TableDesign, column: Column, identity: Identity): string[] {
  const asItWas = ownIdentitySql(dialect, table, column, identity);
  if (asItWas) return asItWas;
  const { next, increment = "1", always } = identity;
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
