import { doubleQuoted, quoteTable } from "../../src/database/dialect.js";
import { readerFor } from "../../src/database/sql/expression-parser.js";
import { readCheck, readForeignKey, readNotNull, readTemporalKey } from "../../src/database/sql/key-parser.js";
import { lex } from "../../src/database/sql/lexer.js";
import type { SqlReader } from "../../src/database/sql/reader.js";
import { parseCreateIndex } from "../../src/database/sql/table-parser.js";
import { words } from "../../src/database/standard-ddl.js";
import type { Check, Column, ForeignKey, Index, Table } from "../../src/table/catalog.js";
import { dialect } from "./dialect.js";
import { grammar } from "./grammar.js";
import type { Queries } from "./queries.js";
import type { ColumnDetails, DetailsRow } from "./table-queries.js";

type Constraint = DetailsRow["constraints"][number];

/** The number that a sequence gives next. `name` is SQL. */
export async function nextValueOf(session: Queries, name: string, increment: string): Promise<string> {
  const [[last, isCalled]] = (await session.run(`SELECT last_value, is_called FROM ${name}`)).rows;
  return String(BigInt(last ?? 1) + (isCalled === "t" ? BigInt(increment) : 0n));
}

/** Adds defaults, keys, indexes and the rest to a table that has its columns. */
export async function withDetails(
  session: Queries,
  table: Table,
  details: DetailsRow,
  readsCounters: boolean,
): Promise<Table> {
  const { constraints, partitionKey, options, partitions } = details;
  const ofKind = (...kinds: string[]): Constraint[] => constraints.filter(({ kind }) => kinds.includes(kind));
  const columns: Column[] = [];
  for (const [index, column] of table.columns.entries()) {
    const {
      sequence,
      identity,
      generated,
      isVirtual,
      ownExpressions,
      comment,
      collation,
      domain,
      default: initial = domain?.default,
    } = details.columns[index];
    const next = sequence && readsCounters ? await nextValueOf(session, sequence.name, sequence.increment) : "1";
    const counter = sequence && { next, increment: sequence.increment, always: identity === "a" || undefined };
    const rule = ofKind("n").find(({ columns }) => columns[0] === column.name);
    const { notNull, notNullRule } = rule ? notNullOf(rule, table) : column;
    columns.push({
      ...column,
      notNull: notNull || (domain?.notNull && !notNullRule),
      notNullRule,
      default: initial,
      generated: generated ? { sql: generated, stored: !isVirtual, varies: ownExpressions && true } : undefined,
      identity: counter,
      comment,
      collation: collation?.name,
      collationSchema: collation?.schema,
      domain: domain?.name,
    });
  }
  const owned = details.columns.filter(({ sequence }) => sequence?.isOwned);
  const statements = [
    ...partitions,
    ...details.columns.flatMap(({ ownExpressions = [] }) => ownExpressions),
    ...owned.map(
      ({ name, sequence }) =>
        `ALTER SEQUENCE ${sequence?.name} OWNED BY ${quoteTable(dialect, table)}.${doubleQuoted(name)}`,
    ),
  ];
  const suffix = words(partitionKey && `PARTITION BY ${partitionKey}`, options && `WITH (${options})`);
  const isPlain = ({ definition }: Constraint): boolean =>
    /^PRIMARY KEY \([^)]*(?<! WITHOUT OVERLAPS)\)$/.test(definition);
  const unusualKey = ofKind("p")
    .filter((key) => !isPlain(key))
    .map(indexOf);
  return {
    ...table,
    columns,
    comment: details.comment,
    primaryKey: unusualKey[0]?.isPrimary ? undefined : table.primaryKey,
    primaryKeyName: unusualKey.length > 0 ? undefined : ofKind("p")[0]?.name,
    indexes: [
      ...unusualKey,
      ...ofKind("u", "x").map(indexOf),
      ...details.indexes.map((sql) => parseCreateIndex(sql, grammar).index),
    ],
    checks: [
      ...ofKind("c").map(({ name, definition }) => readCheck(afterKind(definition), name)),
      ...details.columns.flatMap(domainChecks),
    ],
    foreignKeys: ofKind("f").map(foreignKeyOf),
    native:
      suffix || statements.length > 0
        ? { options: suffix, statements, isPartitioned: partitionKey !== undefined }
        : undefined,
  };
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
