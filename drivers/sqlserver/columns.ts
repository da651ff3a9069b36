import { lex } from "../../src/sql/lexer.js";
import type { Column, Identity } from "../../src/table/catalog.js";
import { dialect, typeOf } from "./dialect.js";
import { grammar } from "./grammar.js";
import { declaredOf } from "./parameters.js";
import { ENGINE } from "./types.js";

/** An alias type gives way to its base. A column set only repeats the sparse columns. */
export const COLUMNS = `
  SELECT c.name, TYPE_NAME(CASE WHEN c.user_type_id < 256 THEN c.user_type_id ELSE c.system_type_id END) AS type,
    c.max_length AS bytes, c.precision AS digits, c.scale, c.collation_name AS collation, c.is_nullable AS isNullable,
    c.is_ansi_padded AS isPadded,
    OBJECT_DEFINITION(c.default_object_id) AS initial, k.definition AS computed, k.is_persisted AS isStored,
    CAST(i.seed_value AS nvarchar(40)) AS seed, CAST(i.increment_value AS nvarchar(40)) AS step,
    CAST(i.last_value AS nvarchar(40)) AS lastUsed, CAST(e.value AS nvarchar(max)) AS comment,
    CASE WHEN c.is_computed = 1 OR c.generated_always_type <> 0 OR c.system_type_id = 189 THEN 1 END AS isServers,
    CASE WHEN c.encryption_type IS NOT NULL THEN 'encrypted'
      WHEN c.is_masked = 1 AND HAS_PERMS_BY_NAME(QUOTENAME(DB_NAME()), 'DATABASE', 'UNMASK') = 0 THEN 'masked' END AS disguise
  FROM sys.columns c
  LEFT JOIN sys.computed_columns k ON k.object_id = c.object_id AND k.column_id = c.column_id
  LEFT JOIN sys.identity_columns i ON i.object_id = c.object_id AND i.column_id = c.column_id
  LEFT JOIN sys.extended_properties e
    ON e.class = 1 AND e.major_id = c.object_id AND e.minor_id = c.column_id AND e.name = 'MS_Description'
  WHERE c.object_id = OBJECT_ID(@p0) AND c.is_column_set = 0 ORDER BY c.column_id`;

export type ColumnRow = {
  readonly name: string;
  /** Absent for a type of the user's own assembly. */
  readonly type?: string;
  readonly bytes: string;
  readonly digits: string;
  readonly scale: string;
  readonly collation?: string;
  readonly isNullable: string;
  readonly isPadded?: string;
  readonly initial?: string;
  readonly computed?: string;
  readonly isStored?: string;
  readonly seed?: string;
  readonly step?: string;
  readonly lastUsed?: string;
  readonly comment?: string;
  /** Set if an insert cannot give the column a value. */
  readonly isServers?: string;
  readonly disguise?: string;
};

export function columnOf(row: ColumnRow): Column {
  const { name, collation, initial, computed, comment } = row;
  const declared = sizedType(row) + (collation ? ` COLLATE ${collation}` : "");
  // A default that was bound to the column is a statement of its own.
  const initialSql = initial?.startsWith("(") ? withoutParentheses(initial) : undefined;
  return {
    name,
    type: typeOf(declared),
    declared: { engine: ENGINE, type: declared },
    notNull: row.isNullable === "false",
    collation,
    default: initialSql === "NULL" ? undefined : initialSql,
    generated: computed ? { sql: withoutParentheses(computed), stored: row.isStored === "true" } : undefined,
    identity: identityOf(row),
    comment,
  };
}

/** Whether the column was made under ANSI_PADDING OFF, and is of a type that this affects. */
export function trims({ type = "", bytes, isNullable, isPadded }: ColumnRow): boolean {
  if (isPadded !== "false" || bytes === "-1") return false;
  return /^var(char|binary)$/.test(type) || (/^(char|binary)$/.test(type) && isNullable === "true");
}

function sizedType(row: ColumnRow): string {
  const { type = "varbinary(max)", bytes, digits, scale } = row;
  // Its values vary in length, and a copy of a fixed length would pad them.
  if (trims(row)) return `${type.replace(/^(var)?/, "var")}(${bytes})`;
  // No insert can give a rowversion its values.
  if (type === "timestamp") return "binary(8)";
  if (/^(decimal|numeric)$/.test(type)) return `${type}(${digits},${scale})`;
  if (/^(time|datetime2|datetimeoffset)$/.test(type)) return `${type}(${scale})`;
  if (!/(char|binary)$/.test(type)) return type;
  return `${type}(${bytes === "-1" ? "max" : Number(bytes) / (type.startsWith("n") ? 2 : 1)})`;
}

function identityOf({ seed, step = "1", lastUsed }: ColumnRow): Identity | undefined {
  if (seed === undefined) return undefined;
  return { next: lastUsed === undefined ? seed : String(BigInt(lastUsed) + BigInt(step)), increment: step };
}

/** What makes a column count on from `next`, unless it is already that far. `table` is SQL for a string. */
export function reseedSql(table: string, row: ColumnRow, next: string): string | undefined {
  const own = identityOf(row);
  const step = BigInt(own?.increment ?? 1);
  if (!own || (BigInt(next) - BigInt(own.next)) * step <= 0n) return undefined;
  // A table that never had a row gives out the new seed itself.
  return `DBCC CHECKIDENT (${table}, RESEED, ${BigInt(next) - (row.lastUsed === undefined ? 0n : step)}) WITH NO_INFOMSGS`;
}

/** The server keeps every expression in parentheses, and a number in two pairs. */
export function withoutParentheses(sql: string): string {
  const lexemes = lex(sql, grammar.syntax);
  let depth = 0;
  const closesAt = lexemes.findIndex(({ text }) => {
    depth += Number(text === "(") - Number(text === ")");
    return depth === 0;
  });
  return sql.startsWith("(") && closesAt === lexemes.length - 1 ? withoutParentheses(sql.slice(1, -1)) : sql;
}

/** These have a text that an insert takes back. */
export function readSql(column: Column): string {
  const name = dialect.quoteName(column.name);
  const declared = declaredOf(column);
  if (declared !== "xml" && declared !== "hierarchyid") return name;
  return `CAST(${name} AS nvarchar(${declared === "xml" ? "max" : 4000})) AS ${name}`;
}

export const DESCRIBE_QUERY = "EXEC sys.sp_describe_first_result_set @p0";
const ASSEMBLY_TYPE = "240";

export type ResultRow = { readonly name?: string; readonly system_type_id: string; readonly system_type_name?: string };

export function resultColumnOf({ name, system_type_id, system_type_name = "" }: ResultRow, index: number): Column {
  return {
    name: name || `column${index + 1}`,
    type: system_type_id === ASSEMBLY_TYPE ? { kind: "binary" } : typeOf(system_type_name),
  };
}
