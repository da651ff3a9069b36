import { type Dialect, quoteTable, singleQuoted } from "../../src/database/dialect.js";
import { standardDialect } from "../../src/database/standard/dialect.js";
import type { Column } from "../../src/table/catalog.js";
import { SPEC } from "./dialect.js";
import { grammar } from "./grammar.js";
import { restartSql } from "./identities.js";
import { type BinderOptions, binderOf } from "./values.js";

const SAVEPOINT_STEPS = { set: "SAVEPOINT", undo: "ROLLBACK TO SAVEPOINT", release: undefined };

/** NUMBER(1) stands for a boolean, and a column of nine digits takes the text that one like it has given. */
function admitColumn(target: Column, source: Column): Column {
  const declared = target.declared?.type ?? "";
  const isFlag = declared === "NUMBER(1)" && source.type.kind === "boolean";
  const isFineTime =
    declared.startsWith("TIMESTAMP") && source.type.kind === "text" && source.declared?.type === declared;
  return isFlag || isFineTime ? { ...target, type: source.type } : target;
}

/** The dialect of a connection, which knows more than a script can. */
export function serverDialect(nameBytes: number, options: BinderOptions): Dialect {
  const base = standardDialect({
    ...SPEC,
    grammar: { ...grammar, foldName: (word) => word.toUpperCase() },
    tableNames: { maxBytes: nameBytes },
    columnNames: { maxBytes: nameBytes },
    insertsOneRow: true,
    admitColumn,
    // A LOB cannot be compared.
    mayCompute: ({ declared }) => !/LOB$/.test(declared?.type ?? ""),
    savepointSql: (step, name) => SAVEPOINT_STEPS[step] && `${SAVEPOINT_STEPS[step]} ${name}`,
  });
  return {
    ...base,
    /** Refuses what a bound value would. A duration needs its conversion spelled out. */
    literal(parameter) {
      const { kind, text, column } = parameter;
      const { form, values } = binderOf(kind, column, options)(text);
      return kind === "duration" ? form.sql.replace("?", singleQuoted(String(values[0]))) : base.literal(parameter);
    },
    tableSql(table) {
      const { before, after } = base.tableSql(table);
      // Only once the rows are in, since it refuses their numbers.
      const always = table.columns.flatMap(({ name, identity }) =>
        identity?.always ? `ALTER TABLE ${quoteTable(base, table)} ${restartSql(base.quoteName(name), identity)}` : [],
      );
      return { before, after: [...after, ...always] };
    },
  };
}
