import { quoted } from "../base/error.js";
import { qualifiedName, type TableName } from "../table/catalog.js";

/** The warning about a counter that would give out a number again. */
export function counterBehind(table: TableName, column: string, why: string): string {
  return `table ${quoted(qualifiedName(table))}, column ${quoted(column)}: its counter may give out a number that has been used, because ${why}`;
}
