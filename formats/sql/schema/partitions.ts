import { doubleQuoted, quoteNames } from "../../../src/database/dialect.js";
import {
  checkSql,
  constraintSql,
  createIndexSql,
  foreignKeySql,
  indexPartsSql,
  notNullSql,
  stateSql,
  temporalKeySql,
  words,
} from "../../../src/database/standard/ddl.js";
import {
  type Column,
  type SchemaObject,
  type Table,
  type TableName,
  WITHOUT_OVERLAPS,
} from "../../../src/table/catalog.js";
import { sqlNameOf } from "./statement.js";

const QUOTING = { quoteName: doubleQuoted };

/** What gives each partition its expression for a generated column, if any differs from the table's. */
export function ownExpressions({ name, generated }: Column, partitions: readonly Table[]): string[] {
  const all = partitions.flatMap((partition) => {
    const sql = generated && partition.columns.find((column) => column.name === name)?.generated?.sql;
    return sql === undefined ? [] : [{ partition, sql }];
  });
  if (all.every(({ sql }) => sql === generated?.sql)) return [];
  return all.map(
    ({ partition, sql }) =>
      `ALTER TABLE ${sqlNameOf(partition)} ALTER ${doubleQuoted(name)} SET EXPRESSION AS (${sql})`,
  );
}

/** What a partition has that its parent does not give it. Its rows are those of `root`, so these come after them. */
export function ownObjectsOf(partition: Table, parent: Table, root: TableName): SchemaObject[] {
  const object = (kind: string, part: string | undefined, sql: string): SchemaObject => ({
    kind,
    name: `${partition.name}.${part ?? "(no name)"}`,
    schema: partition.schema,
    table: root,
    statements: [sql],
  });
  const alter = `ALTER TABLE ${sqlNameOf(partition)}`;
  const constraint = (name: string | undefined, sql: string): SchemaObject =>
    object("constraint", name, `${alter} ADD ${sql}`);
  const isOwn = ({ name }: { readonly name?: string }): boolean =>
    name === undefined ||
    ![...(parent.checks ?? []), ...(parent.foreignKeys ?? [])].some((other) => other.name === name);
  const ofColumn = (column: Column): SchemaObject[] => {
    const { name, notNull, notNullRule, default: initial } = column;
    const theirs = parent.columns.find((other) => other.name === name);
    const change = `${alter} ALTER ${doubleQuoted(name)} SET`;
    const addsNotNull = theirs && !theirs.notNull && (notNull || (notNullRule && !theirs.notNullRule));
    const notNullStatement = notNullRule ? `${alter} ADD ${notNullSql(QUOTING, column, true)}` : `${change} NOT NULL`;
    return [
      ...(addsNotNull ? [object("constraint", notNullRule?.name ?? `${name} NOT NULL`, notNullStatement)] : []),
      ...(initial !== undefined && initial !== theirs?.default
        ? [object("default", name, `${change} DEFAULT ${initial}`)]
        : []),
    ];
  };
  const { columns, primaryKey, primaryKeyName, indexes = [], checks = [], foreignKeys = [] } = partition;
  const key = primaryKey && !parent.primaryKey && `PRIMARY KEY (${quoteNames(QUOTING, primaryKey)})`;
  return [
    ...columns.flatMap(ofColumn),
    ...(key ? [constraint(primaryKeyName, constraintSql(QUOTING, primaryKeyName, key))] : []),
    ...indexes.map((index) => {
      const { name, isConstraint, special, definition = `UNIQUE ${indexPartsSql(QUOTING, index)}` } = index;
      if (!isConstraint) return object("index", name, createIndexSql(QUOTING, partition, index));
      const sql = special === WITHOUT_OVERLAPS ? temporalKeySql(QUOTING, index) : definition;
      return constraint(name, constraintSql(QUOTING, name, sql));
    }),
    ...checks.filter(isOwn).map((check) => constraint(check.name, words(checkSql(QUOTING, check), stateSql(check)))),
    ...foreignKeys.filter(isOwn).map((own) => constraint(own.name, foreignKeySql(QUOTING, own))),
  ];
}
