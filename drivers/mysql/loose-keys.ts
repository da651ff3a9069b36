// InnoDB lets a foreign key refer to columns that are not unique. From MySQL 8.4 on, it does so only on request.
import { type Catalog, tableKey, uniqueKeys } from "../../src/table/catalog.js";

export const ALLOW_LOOSE_KEYS = "SET restrict_fk_on_non_standard_key = 0";

export function hasLooseKey({ tables }: Catalog): boolean {
  const unique = new Map(tables.map((table) => [tableKey(table), uniqueKeys(table).map(String)]));
  return tables.some(({ foreignKeys = [] }) =>
    foreignKeys.some(({ parent, parentColumns }) => !unique.get(tableKey(parent))?.includes(String(parentColumns))),
  );
}
