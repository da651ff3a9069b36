import type { ProvideContext } from "../../src/database/driver.js";
import type { Column } from "../../src/table/catalog.js";
import type { Queries } from "./queries.js";

/** A collation is for one encoding, or for all. */
const COLLATION = `
  SELECT 1 FROM pg_collation o JOIN pg_namespace n ON n.oid = o.collnamespace
  WHERE o.collname = $1::name AND coalesce(n.nspname = $2::name, pg_collation_is_visible(o.oid))
    AND o.collencoding IN (-1, pg_char_to_encoding(getdatabaseencoding()))`;

/** For the collations that came with versions 16 to 18, an older one that sorts in the same way. */
const STAND_INS = new Map([
  ["unicode", "und-x-icu"],
  ["pg_c_utf8", "C"],
  ["pg_unicode_fast", "C"],
]);
export const SORTS_ALIKE = "C sorts alike, but knows the case of ASCII letters only";

/** A column with a collation that the database has. `label` is its name in the report. */
export async function provideCollation(
  session: Queries,
  column: Column,
  label: string,
  { report, trusts, isSameEngine }: ProvideContext,
): Promise<Column> {
  const { collation, collationSchema } = column;
  const has = async (name: string): Promise<boolean> =>
    (await session.run(COLLATION, name, collationSchema ?? null)).rows.length > 0;
  if (collation === undefined || !isSameEngine || (await has(collation))) return column;
  const problem = `the database has no collation ${collation}`;
  const standIn = STAND_INS.get(collation);
  if (standIn !== undefined && (await has(standIn))) {
    if (standIn === "C") report.addNotCarried("collation", label, `${problem}; ${SORTS_ALIKE}`);
    return { ...column, collation: standIn };
  }
  if (trusts) return column;
  report.addNotCarried("collation", label, `${problem}, so the column has the default one`);
  return { ...column, collation: undefined, collationSchema: undefined };
}
