import { doubleQuoted } from "../../src/database/dialect.js";
import type { Connection } from "../../src/database/driver.js";
import { queryAll } from "../../src/database/generic-reader.js";
import { words } from "../../src/database/standard/ddl.js";
import type { Column } from "../../src/table/catalog.js";
import { ENGINE, typeOf } from "./types.js";

const COLUMNS = `
  SELECT TRIM(TRAILING FROM c.rdb$field_name), f.rdb$field_type, f.rdb$field_sub_type, f.rdb$field_precision, f.rdb$field_scale,
    COALESCE(f.rdb$character_length, f.rdb$field_length), TRIM(s.rdb$character_set_name), TRIM(o.rdb$collation_name),
    MAXVALUE(COALESCE(c.rdb$null_flag, 0), COALESCE(f.rdb$null_flag, 0)), COALESCE(c.rdb$default_source, f.rdb$default_source),
    f.rdb$computed_source, TRIM(c.rdb$generator_name), g.rdb$generator_increment, c.rdb$description
  FROM rdb$relation_fields c JOIN rdb$fields f ON f.rdb$field_name = c.rdb$field_source
  LEFT JOIN rdb$character_sets s ON s.rdb$character_set_id = f.rdb$character_set_id
  LEFT JOIN rdb$collations o ON o.rdb$character_set_id = f.rdb$character_set_id
    AND o.rdb$collation_id = NULLIF(COALESCE(c.rdb$collation_id, f.rdb$collation_id), 0)
  LEFT JOIN rdb$generators g ON g.rdb$generator_name = c.rdb$generator_name
  WHERE c.rdb$relation_name = ? ORDER BY c.rdb$field_position`;

const TYPE_NAMES: Record<string, string | undefined> = {
  7: "SMALLINT",
  8: "INTEGER",
  10: "FLOAT",
  12: "DATE",
  13: "TIME",
  14: "CHAR",
  16: "BIGINT",
  23: "BOOLEAN",
  24: "DECFLOAT(16)",
  25: "DECFLOAT(34)",
  26: "INT128",
  27: "DOUBLE PRECISION",
  28: "TIME WITH TIME ZONE",
  29: "TIMESTAMP WITH TIME ZONE",
  35: "TIMESTAMP",
  37: "VARCHAR",
  261: "BLOB",
};
const DIGITS: Record<string, number | undefined> = { SMALLINT: 4, INTEGER: 9, BIGINT: 18, INT128: 38 };

type Text = string | null;

export async function columnsOf(connection: Connection, table: string): Promise<Column[]> {
  const columns: Column[] = [];
  for (const [name, ...rest] of await queryAll(connection, COLUMNS, table)) {
    const declared = declaredType(rest);
    const [collation, notNull, initial, computed, generator, increment, comment] = rest.slice(6);
    const next = generator && (await currentValue(connection, generator)) + BigInt(increment ?? 1);
    columns.push({
      name: name ?? "",
      type: typeOf(declared),
      declared: { engine: ENGINE, type: declared },
      notNull: notNull === "1",
      collation: collation ?? undefined,
      default: initial?.replace(/^\s*(DEFAULT|=)\s*/i, "").replace(/^NULL$/i, "") || undefined,
      generated: computed ? { sql: computed, stored: false } : undefined,
      identity: generator ? { next: String(next), increment: increment ?? "1", sequence: generator } : undefined,
      comment: comment ?? undefined,
    });
  }
  return columns;
}

export async function currentValue(connection: Connection, generator: string): Promise<bigint> {
  const [[value]] = await queryAll(connection, `SELECT GEN_ID(${doubleQuoted(generator)}, 0) FROM rdb$database`);
  return BigInt(value ?? 0);
}

function declaredType([code, subType, precision, scale, length, charset]: readonly Text[]): string {
  const name = TYPE_NAMES[code ?? ""] ?? `TYPE ${code}`;
  const inCharset = charset !== null && `CHARACTER SET ${charset}`;
  if (name === "BLOB") return subType === "1" ? words("BLOB SUB_TYPE TEXT", inCharset) : "BLOB SUB_TYPE BINARY";
  if (name.endsWith("CHAR")) return words(`${name}(${length})`, inCharset);
  if (!DIGITS[name] || !(Number(subType) || Number(scale))) return name;
  return `${subType === "2" ? "DECIMAL" : "NUMERIC"}(${Number(precision) || DIGITS[name]},${Math.abs(Number(scale))})`;
}
