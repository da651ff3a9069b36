import { doubleQuoted, quoteTable } from "../../src/database/dialect.js";
import { words } from "../../src/database/standard/ddl.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import { readCheck, readForeignKey, readNotNull, readTemporalKey } from "../../src/sql/key-parser.js";
import { lex } from "../../src/sql/lexer.js";
import type { SqlReader } from "../../src/sql/reader.js";
import { parseCreateIndex } from "../../src/sql/table-parser.js";
import type { Check, Column, ForeignKey, Identity, Index, NativeTable, Table } from "../../src/table/catalog.js";
import type { Counter } from "./counters.js";
import { dialect } from "./dialect.js";
import { grammar } from "./grammar.js";
import type { ColumnDetails, ConstraintDetails as Constraint, DetailsRow } from "./table-queries.js";

/** Adds defaults, keys, indexes and the rest to a table that has its columns. */
export function withDetails(table: Table, details: DetailsRow, counters?: ReadonlyMap<string, Counter>): Table {
  const { constraints } = details;
  const ofKind = (...kinds: string[]): Constraint[] => constraints.filter(({ kind }) => kinds.includes(kind));
  const columns = table.columns.map((column, index): Column => {
    const own = details.columns[index];
    const { generated, isVirtual, ownExpressions, comment, collation, domain, fails } = own;
    const rule = ofKind("n").find(({ columns }) => columns[0] === column.name);
    const { notNull, notNullRule } = rule ? notNullOf(rule, table) : column;
    const initial = own.default ?? (generated || own.identity ? undefined : domain?.default);
    const ofDomain = {
      notNull: (domain?.notNull && !notNull && !notNullRule) || undefined,
      default: (initial && !own.default) || undefined,
    };
    return {
      ...column,
      notNull: notNull || ofDomain.notNull,
      notNullRule: notNullRule && rule?.isLate ? { ...notNullRule, isLate: true } : notNullRule,
      default: initial,
      hasLateDefault: own.isLate || undefined,
      ofDomain: ofDomain.notNull || ofDomain.default ? ofDomain : undefined,
      generated: generated
        ? { sql: generated, stored: !isVirtual, varies: ownExpressions && true, fails, hasNoValues: fails }
        : undefined,
      identity: identityOf(own, table, counters),
      comment,
      collation: collation?.name,
      collationSchema: collation?.schema,
      domain: domain?.name,
    };
  });
  const isPlain = ({ definition }: Constraint): boolean =>
    /^PRIMARY KEY \(("[^"]*"|[^)"])*(?<! WITHOUT OVERLAPS)\)$/.test(definition);
  const unusualKey = ofKind("p")
    .filter((key) => !isPlain(key))
    .map(indexOf);
  return {
    ...table,
    columns,
    comment: details.comment,
    primaryKey: unusualKey[0]?.isPrimary || ofKind("p").length === 0 ? undefined : table.primaryKey,
    primaryKeyName: unusualKey.length > 0 ? undefined : ofKind("p")[0]?.name,
    indexes: [
      ...unusualKey,
      ...ofKind("u", "x").map((constraint) => marked(indexOf(constraint), constraint)),
      ...details.indexes.map((index) => marked(parseCreateIndex(index.sql, grammar).index, index)),
    ],
    checks: [
      ...ofKind("c").map((check) => marked(readCheck(afterKind(check.definition), check.name), check)),
      ...details.columns.flatMap(domainChecks),
    ],
    foreignKeys: ofKind("f").map(foreignKeyOf),
    native: nativeOf(table, details),
  };
}

function marked<Rule extends Check | Index>(rule: Rule, { isLate }: { isLate?: boolean }): Rule {
  return isLate ? { ...rule, isLate } : rule;
}

/** The name that the server would give a sequence again is not kept. */
function identityOf(
  column: ColumnDetails,
  table: Table,
  counters?: ReadonlyMap<string, Counter>,
): Identity | undefined {
  const { name, sequence, identity } = column;
  if (!sequence) return undefined;
  const { next = "1", last, isUsed } = counters?.get(sequence.id) ?? {};
  const own = identity &&
    last !== undefined && {
      ...sequence.limits,
      name: sequence.ownName === `${table.name}_${name}_seq` ? undefined : sequence.ownName,
      last,
      isUsed,
    };
  return { next, increment: sequence.increment, always: identity === "a" || undefined, ...(own && { own }) };
}

function nativeOf(table: Table, details: DetailsRow): NativeTable | undefined {
  const { partitionKey, partitions, partitionIndexes, isUnlogged, extensionFilter, parents, columns } = details;
  const statements = [
    ...partitions,
    ...columns.flatMap(({ ownExpressions = [] }) => ownExpressions),
    ...columns
      .filter(({ sequence }) => sequence?.isOwned)
      .map(
        ({ name, sequence }) =>
          `ALTER SEQUENCE ${sequence?.name} OWNED BY ${quoteTable(dialect, table)}.${doubleQuoted(name)}`,
      ),
  ];
  const options = words(partitionKey && `PARTITION BY ${partitionKey}`, details.options && `WITH (${details.options})`);
  const namesOf = (parts: readonly { name: string }[]): string[] => parts.map(({ name }) => name);
  const more = {
    ...(partitionIndexes && { partitionIndexes }),
    ...(isUnlogged && { isUnlogged }),
    ...(extensionFilter !== undefined && { isOfExtension: true }),
    ...(parents && {
      inherits: {
        parents,
        columns: namesOf(columns.filter(({ inherits }) => inherits?.column)),
        notNulls: namesOf(columns.filter(({ inherits }) => inherits?.notNull)),
        checks: namesOf(details.constraints.filter(({ kind, isInherited }) => kind === "c" && isInherited)),
      },
    }),
  };
  const isEmpty = options === "" && statements.length + Object.keys(more).length === 0;
  return isEmpty ? undefined : { options, statements, isPartitioned: partitionKey !== undefined, ...more };
}

/** A reader for what follows the words that say the constraint's kind. */
function afterKind(definition: string): SqlReader {
  const reader = readerFor(definition, grammar);
  reader.takesOneOf(["PRIMARY KEY", "UNIQUE", "CHECK", "FOREIGN KEY", "NOT NULL"]);
  return reader;
}

/** The name that the server would give again is not kept. */
function notNullOf(constraint: Constraint, table: Table): Pick<Column, "notNull" | "notNullRule"> {
  const { name, columns, definition, isNameShared } = constraint;
  const reader = afterKind(definition);
  reader.name();
  return readNotNull(reader, name === `${table.name}_${columns[0]}_not_null` && !isNameShared ? undefined : name);
}

function indexOf({ name, kind, columns, definition }: Constraint): Index {
  const temporal = readTemporalKey(afterKind(definition), name, kind === "p");
  if (temporal) return temporal;
  const special = kind === "x" ? "EXCLUDE" : /NULLS NOT DISTINCT/.exec(definition)?.[0];
  return {
    name,
    unique: kind !== "x",
    isConstraint: true,
    parts: columns.map((column) => ({ column })),
    special,
    definition,
  };
}

function domainChecks({ name, domain }: ColumnDetails): Check[] {
  const onColumn = (sql: string): string =>
    lex(sql, grammar.syntax)
      .map(({ kind, text }) => (kind === "word" && text === "VALUE" ? doubleQuoted(name) : text))
      .join("");
  return domain?.checks.map((sql) => ({ sql: onColumn(sql), scope: "other" })) ?? [];
}

function foreignKeyOf({ name, parent, definition }: Constraint): ForeignKey {
  const key = readForeignKey(afterKind(definition), name);
  return { ...key, parent: parent ?? key.parent };
}
