import { quoteTable } from "../../src/database/dialect.js";
import { lex } from "../../src/sql/lexer.js";
import type { SchemaObject } from "../../src/table/catalog.js";
import { nameIn } from "./constraints.js";
import { dialect } from "./dialect.js";
import { grammar } from "./grammar.js";
import { withPresentNames } from "./module-names.js";

const KINDS: Record<string, string | undefined> = {
  V: "view",
  TR: "trigger",
  TA: "trigger",
  P: "procedure",
  PC: "procedure",
  FN: "function",
  IF: "function",
  TF: "function",
  FS: "function",
  FT: "function",
  SO: "sequence",
};

/** In the order of their making, in which each finds what it needs. */
export const OBJECTS = `
  SELECT o.object_id AS id, SCHEMA_NAME(o.schema_id) AS schemaName, o.name, RTRIM(o.type) AS type, o.type_desc AS description,
    m.definition, t.name AS tableName, g.is_disabled AS isDisabled,
    TYPE_NAME(s.system_type_id) AS numberType, s.precision AS digits, s.is_cycling AS cycles,
    CAST(s.current_value AS nvarchar(40)) AS lastUsed, CAST(s.increment AS nvarchar(40)) AS step,
    CAST(s.minimum_value AS nvarchar(40)) AS lowest, CAST(s.maximum_value AS nvarchar(40)) AS highest
  FROM sys.objects o LEFT JOIN sys.sql_modules m ON m.object_id = o.object_id
  LEFT JOIN sys.tables t ON t.object_id = o.parent_object_id LEFT JOIN sys.triggers g ON g.object_id = o.object_id
  LEFT JOIN sys.sequences s ON s.object_id = o.object_id
  WHERE o.is_ms_shipped = 0 AND o.type NOT IN ('U', 'PK', 'UQ', 'F', 'C') AND (o.type <> 'D' OR o.parent_object_id = 0)
  ORDER BY o.create_date, o.object_id`;
export const VIEW_COLUMNS = `
  SELECT c.object_id AS id, c.name FROM sys.columns c JOIN sys.views v ON v.object_id = c.object_id ORDER BY c.column_id`;

export type ObjectRow = {
  readonly id: string;
  readonly schemaName: string;
  readonly name: string;
  readonly type: string;
  readonly description: string;
  /** Absent if it is encrypted, compiled, or hidden from the user. */
  readonly definition?: string;
  readonly tableName?: string;
  readonly isDisabled?: string;
  readonly numberType?: string;
  readonly digits?: string;
  readonly cycles?: string;
  readonly lastUsed?: string;
  readonly step?: string;
  readonly lowest?: string;
  readonly highest?: string;
};

/** What has no statements is listed to be reported. */
export function objectOf(row: ObjectRow, home: string, viewColumns: readonly string[]): SchemaObject {
  const name = nameIn(home, row.schemaName, row.name);
  const kind = KINDS[row.type];
  if (kind === "sequence")
    return { ...name, kind, early: true, statements: sequenceSql(quoteTable(dialect, name), row) };
  const table = row.tableName === undefined ? undefined : nameIn(home, row.schemaName, row.tableName);
  if (!kind || !row.definition)
    return { ...name, kind: kind ?? row.description.toLowerCase().replaceAll("_", " "), table, statements: [] };
  const lexemes = lex(withPresentNames(row.definition, home, name, table), grammar.syntax);
  const from = (start: number): string =>
    lexemes
      .slice(start)
      .map(({ text }) => text)
      .join("")
      .trim();
  const statements = [from(lexemes.findIndex((lexeme) => lexeme.kind !== "space"))];
  if (table && row.isDisabled === "true")
    statements.push(`ALTER TABLE ${quoteTable(dialect, table)} DISABLE TRIGGER ${dialect.quoteName(row.name)}`);
  // Checks, defaults and computed columns may call a scalar function.
  if (kind !== "view") return { ...name, kind, table, statements, early: row.type === "FN" || undefined };
  const query = from(lexemes.findIndex(({ text }) => /^AS$/i.test(text)) + 1).replace(/;$/, "");
  return { ...name, kind, statements, query, columns: viewColumns };
}

/** The catalog does not say whether the first number has been given out, so it is taken for used. */
function sequenceSql(name: string, row: ObjectRow): string[] {
  const [lastUsed, step, lowest, highest] = [row.lastUsed, row.step, row.lowest, row.highest].map((text) =>
    BigInt(text ?? 0),
  );
  const cycles = row.cycles === "true";
  const isSpent = lastUsed + step > highest || lastUsed + step < lowest;
  if (isSpent && !cycles) return [];
  const next = isSpent ? (step > 0n ? lowest : highest) : lastUsed + step;
  const type = /^(decimal|numeric)$/.test(row.numberType ?? "") ? `${row.numberType}(${row.digits},0)` : row.numberType;
  return [
    `CREATE SEQUENCE ${name} AS ${type} INCREMENT BY ${step} MINVALUE ${lowest} MAXVALUE ${highest}${cycles ? " CYCLE" : ""}`,
    `ALTER SEQUENCE ${name} RESTART WITH ${next}`,
  ];
}
