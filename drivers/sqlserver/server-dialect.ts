// What a connection can do beyond a script.

import { quoted, RowhaulError } from "../../src/base/error.js";
import { type Dialect, quoteTable, singleQuoted, type TableDesign } from "../../src/database/dialect.js";
import { checkSql, constraintSql, createIndexSql, indexPartsSql } from "../../src/database/standard/ddl.js";
import type { Table, TableName } from "../../src/table/catalog.js";
import { dialect } from "./dialect.js";
import { bind, type CollationOf, collationName, declaredOf } from "./parameters.js";
import { countsTicks } from "./survey.js";

const LONGEST_COMMENT = 3750;

export const serverDialect: Dialect = {
  ...dialect,
  hasComments: true,
  firstRowSql: (select) => select.replace(/^SELECT /, "SELECT TOP (1) "),
  // Going back to a savepoint may use it up, so it is set again.
  savepointSql: (step, name) =>
    ({
      set: `SAVE TRANSACTION ${name}`,
      undo: `ROLLBACK TRANSACTION ${name} SAVE TRANSACTION ${name}`,
      release: undefined,
    })[step],
  admitColumn: (target, source) =>
    countsTicks(target) && source.type.kind === "native" && countsTicks(source)
      ? { ...target, type: source.type }
      : target,
  tableSql,
};

/** Its literals refuse what a parameter would. */
export function checkingDialect(collationOf: CollationOf): Dialect {
  return {
    ...serverDialect,
    literal(value) {
      bind("", value, collationOf(value.column));
      return dialect.literal(value);
    },
  };
}

function tableSql(table: TableDesign): ReturnType<Dialect["tableSql"]> {
  if (table.name.startsWith("#")) {
    const problem = `${quoted(table.name)} would be a temporary table, and gone after the run`;
    throw new RowhaulError("UNSUPPORTED", problem, "Give the table another name with --rename.");
  }
  const { before, after } = dialect.tableSql({
    ...table,
    comment: undefined,
    columns: table.columns.map((column) => ({ ...column, comment: undefined })),
    checks: table.checks.filter(({ unchecked }) => !unchecked),
    indexes: table.indexes.filter(({ definition }) => definition === undefined),
  });
  return {
    before,
    after: [
      ...after,
      ...table.indexes.flatMap((index) => (index.definition === undefined ? [] : ownIndexSql(table, index))),
      ...table.checks.flatMap((check) =>
        check.unchecked ? `ALTER TABLE ${quoteTable(dialect, table)} WITH NOCHECK ADD ${checkSql(dialect, check)}` : [],
      ),
      ...(table.comment ? [commentSql(table.comment, table)] : []),
      ...table.columns.flatMap(({ name, comment }) => (comment ? commentSql(comment, table, name) : [])),
    ],
  };
}

/** An index from this engine keeps its condition, its included columns and its view that NULLs are equal. */
function ownIndexSql(table: TableName, index: TableDesign["indexes"][number]): string {
  if (!index.isConstraint) return createIndexSql(dialect, table, index);
  const unique = constraintSql(dialect, index.name, `UNIQUE ${indexPartsSql(dialect, index)}`);
  return `ALTER TABLE ${quoteTable(dialect, table)} ADD ${unique}`;
}

/** The procedure takes no expressions, and its value no type of unlimited length. */
function commentSql(comment: string, { schema, name }: TableName, column?: string): string {
  const nameSql = (text: string): string => `N${singleQuoted(text)}`;
  const home = schema === undefined ? "SCHEMA_NAME()" : nameSql(schema);
  const level = column === undefined ? "" : `, N'COLUMN', ${nameSql(column)}`;
  if (comment.length > LONGEST_COMMENT) {
    const problem = `a comment is longer than the ${LONGEST_COMMENT} characters that SQL Server keeps`;
    throw new RowhaulError("LIMIT", problem, "Shorten it.", { place: { column } });
  }
  return `DECLARE @schema sysname = ${home}, @text nvarchar(${LONGEST_COMMENT}) = ${dialect.literal({ kind: "text", text: comment })} EXEC sys.sp_addextendedproperty N'MS_Description', @text, N'SCHEMA', @schema, N'TABLE', ${nameSql(name)}${level}`;
}

/** A temporary table would otherwise compare text as tempdb does. */
export function scratchTableSql(name: string, { columns }: Table): string {
  const definitions = columns.map((column) => {
    const declared = declaredOf(column) ?? "";
    const collation = /char|text/i.test(declared.replace(/ COLLATE .*/i, ""))
      ? ` COLLATE ${collationName(declared)}`
      : "";
    return `${dialect.quoteName(column.name)} ${declared.replace(/ COLLATE .*/i, "")}${collation} NULL`;
  });
  return `CREATE TABLE ${dialect.quoteName(name)} (${definitions.join(", ")})`;
}
