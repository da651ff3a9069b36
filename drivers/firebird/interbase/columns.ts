import { RowhaulError } from "../../../src/base/error.js";
import { defaultOf, type Row } from "../../../src/database/odbc/standard/catalog.js";
import { words } from "../../../src/database/standard/ddl.js";
import type { Column } from "../../../src/table/catalog.js";
import { ENGINE, typeOf } from "./types.js";

export const columnsSql = (table: string): string => `
  SELECT c.rdb$field_name, f.rdb$field_type, f.rdb$field_sub_type, f.rdb$field_precision, f.rdb$field_scale,
    f.rdb$character_length, f.rdb$field_length, s.rdb$character_set_name, o.rdb$collation_name, f.rdb$dimensions,
    c.rdb$null_flag, f.rdb$null_flag, c.rdb$default_source, f.rdb$default_source, f.rdb$computed_source
  FROM rdb$relation_fields c JOIN rdb$fields f ON f.rdb$field_name = c.rdb$field_source
  LEFT JOIN rdb$character_sets s ON s.rdb$character_set_id = f.rdb$character_set_id
  LEFT JOIN rdb$collations o ON o.rdb$character_set_id = f.rdb$character_set_id
    AND o.rdb$collation_id = COALESCE(c.rdb$collation_id, f.rdb$collation_id) AND o.rdb$collation_id <> 0
  WHERE c.rdb$relation_name = ${table} ORDER BY c.rdb$field_position`;

const TYPE_NAMES: Record<string, string | undefined> = {
  7: "SMALLINT",
  8: "INTEGER",
  10: "FLOAT",
  12: "DATE",
  13: "TIME",
  14: "CHAR",
  16: "NUMERIC",
  17: "BOOLEAN",
  27: "DOUBLE PRECISION",
  35: "TIMESTAMP",
  37: "VARCHAR",
  261: "BLOB",
};
const DIGITS: Record<string, number | undefined> = { SMALLINT: 4, INTEGER: 9, NUMERIC: 18 };

export function columnOf([padded, ...rest]: Row): Column {
  const name = padded.trimEnd();
  const [collation, dimensions, notNull, domainNotNull, initial, domainInitial, computed] = rest.slice(7);
  const declared = Number(dimensions) > 0 ? undefined : declaredType(rest);
  if (declared === undefined) {
    const problem = "the column is an array or has a type that ODBC does not carry";
    throw new RowhaulError("UNSUPPORTED", problem, "Read the other columns with --query.", { place: { column: name } });
  }
  return {
    name,
    type: typeOf(declared),
    declared: { engine: ENGINE, type: declared },
    notNull: notNull === "1" || domainNotNull === "1",
    collation: collation.trimEnd() || undefined,
    default: defaultOf(initial || domainInitial),
    generated: computed ? { sql: computed.trim(), stored: false } : undefined,
  };
}

function declaredType([code, subType, precision, scale, characters, bytes, charset]: Row): string | undefined {
  const name = TYPE_NAMES[code];
  const inCharset = charset !== "" && `CHARACTER SET ${charset.trimEnd()}`;
  if (name === "BLOB") return subType === "1" ? words("BLOB SUB_TYPE TEXT", inCharset) : "BLOB SUB_TYPE 0";
  if (name?.endsWith("CHAR")) return words(`${name}(${characters || bytes})`, inCharset);
  const digits = DIGITS[name ?? ""];
  if (!digits || !(name === "NUMERIC" || Number(subType) || Number(scale))) return name;
  return `${subType === "2" ? "DECIMAL" : "NUMERIC"}(${Number(precision) || digits},${Math.abs(Number(scale))})`;
}
