import type { Dialect } from "../../src/database/dialect.js";
import type { Column } from "../../src/table/catalog.js";
import { Adapter } from "./adapt.js";
import { exactCollation } from "./collations.js";
import { currentTime, identityObstacle, indexObstacle, mayCompute, tableSql } from "./ddl.js";
import { grammar } from "./grammar.js";
import { withRowKey } from "./row-key.js";
import type { Server } from "./server.js";
import { ENGINE, quoteName, storeColumn } from "./types.js";
import { literal } from "./values.js";

const NAMES = { maxCharacters: 64, refusesLastSpace: true };

/** `collation` is that of new tables. */
export function createDialect(server: Server, backslashEscapes: boolean, collation = exactCollation(server)): Dialect {
  const dialect: Dialect = {
    engine: ENGINE,
    server: server.name,
    grammar: { ...grammar, syntax: { ...grammar.syntax, backslashEscapes } },
    hasComments: true,
    hasSchemas: false,
    maxParameters: 65_535,
    tableNames: { ...NAMES, key: server.tableKey },
    columnNames: { ...NAMES, key: (name) => name.toLowerCase() },
    insertInto: "INSERT INTO",
    schemaWideNames: server.has("schema-wide check names") ? ["foreign key", "check"] : ["foreign key"],
    addsForeignKeys: "unchecked",
    keysMayDangle: true,
    foreignKeysLack: ["SET DEFAULT", "DEFERRABLE", "MATCH FULL"],
    keysNeedEqualTypes: true,
    // MariaDB refuses to add it in place when a stored column is computed from its columns.
    foreignKeySuffix: ({ columns }) =>
      columns.some(({ generated }) => generated?.stored) ? ", ALGORITHM=COPY" : undefined,
    quoteName,
    placeholder: () => "?",
    literal: (value) => literal(value, backslashEscapes, server),
    adaptTable: (table, report) => new Adapter(server, report).table(table),
    adaptObject: (object, report) => new Adapter(server, report).object(object),
    storeColumn: (column, table) => storeColumn(column, table, server),
    admitColumn,
    currentTime,
    identityObstacle,
    indexObstacle,
    mayCompute,
    tableSql: (table) => tableSql(dialect, withRowKey(table, server), collation),
    updateFromSql: (target, source, condition, columns) =>
      `UPDATE ${target} t JOIN ${source} s ON ${condition} SET ${columns.map((name) => `t.${name} = s.${name}`).join(", ")}`,
  };
  return dialect;
}

function admitColumn(target: Column, { type }: Column): Column {
  const declared = target.declared?.type ?? "";
  if (declared === "tinyint(1)" && type.kind === "integer") return { ...target, type: { kind: "integer", bits: 8 } };
  if (target.type.kind === "time")
    return { ...target, type: type.kind === "duration" ? type : { ...target.type, takesElapsed: true } };
  // The server rounds to the declared places without a word.
  const [, digits, scale] = /^(?:float|double)\((\d+),(\d+)\)/.exec(declared) ?? [];
  if (scale === undefined) return target;
  return {
    ...target,
    type: {
      kind: "decimal",
      precision: Math.min(Number(digits), declared.startsWith("float") ? 6 : 15),
      scale: Number(scale),
    },
  };
}
