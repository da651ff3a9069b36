import type { Dialect } from "../../src/database/dialect.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { mentions } from "../../src/table/select-catalog.js";
import { Adapter } from "./adapt.js";
import { exactCollation } from "./collations.js";
import { currentTime, identityObstacle, indexObstacle, mayCompute } from "./ddl.js";
import { grammar } from "./grammar.js";
import { hasErrorValue } from "./labels.js";
import { withRowKey } from "./row-key.js";
import type { Server } from "./server.js";
import { tableSql } from "./table-sql.js";
import { ENGINE, quoteName, storeColumn } from "./types.js";
import { literal } from "./values.js";

const NAMES = { maxCharacters: 64, refusesLastSpace: true };

/** `collation` is that of new tables. */
export function createDialect(
  server: Server,
  backslashEscapes: boolean,
  collation = exactCollation(server),
  isScript = false,
): Dialect {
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
    latestRowsSuffix: "LOCK IN SHARE MODE",
    usualOptions: /\b(DEFAULT CHARSET|COLLATE)=\w+/g,
    // MariaDB refuses to add it in place when a stored column is computed from its columns.
    foreignKeySuffix: (table) => (computesFromKey(table) ? ", ALGORITHM=COPY" : undefined),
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
    tableSql: (table) => tableSql(dialect, withRowKey(table, server), collation, isScript),
    needsTrial: ({ native }) =>
      /\b(ENGINE=|ENCRYPT|COMPRESS|PAGE_COMPRESS|ROW_FORMAT=COMPRESSED)/i.test(native?.options ?? ""),
    updateFromSql: (target, source, condition, columns) =>
      `UPDATE ${target} t JOIN ${source} s ON ${condition} SET ${columns.map((name) => `t.${name} = s.${name}`).join(", ")}`,
  };
  return dialect;
}

function computesFromKey({ columns, foreignKeys = [] }: Table): boolean {
  const keyed = foreignKeys.flatMap((key) => key.columns);
  const names = [...keyed, ...columns.flatMap(({ name, generated }) => (generated ? name : []))];
  return columns.some(
    ({ name, generated }) =>
      generated?.stored && (keyed.includes(name) || names.some((other) => mentions(generated.sql, other))),
  );
}

function admitColumn(target: Column, source: Column): Column {
  const { type } = source;
  const declared = target.declared?.type ?? "";
  if (target.type.kind === "enum" && hasErrorValue(source) && !target.type.labels.includes(""))
    return { ...target, type: { ...target.type, labels: ["", ...target.type.labels] } };
  // The bytes of a text column that its character set has no characters for.
  if (type.kind === "binary" && source.collation && source.collation === target.collation) return { ...target, type };
  if (declared === "tinyint(1)" && type.kind === "integer") return { ...target, type: { kind: "integer", bits: 8 } };
  if (target.type.kind === "time")
    return { ...target, type: type.kind === "duration" ? type : { ...target.type, takesElapsed: true } };
  // The server rounds to the declared places without a word, which changes no value of such a column.
  const [, digits, scale] = /^(?:float|double)\((\d+),(\d+)\)/.exec(declared) ?? [];
  if (scale === undefined || (type.kind === "float" && source.declared?.type === declared)) return target;
  return {
    ...target,
    type: {
      kind: "decimal",
      precision: Math.min(Number(digits), declared.startsWith("float") ? 6 : 15),
      scale: Number(scale),
    },
  };
}
