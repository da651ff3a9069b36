import { type Dialect, singleQuoted } from "../../../src/database/dialect.js";
import type { Parameter } from "../../../src/database/driver.js";
import { digitsOf, exactFloatSql, takesOneRounding } from "../../../src/database/float-literal.js";
import { dialect as own } from "../dialect.js";
import { toStored } from "../values.js";

/** For the system's SQLite, which may be too old to have `unistr` or to read every number to the nearest double. */
export const dialect: Dialect = { ...own, literal };

function literal(parameter: NonNullable<Parameter>): string {
  const value = toStored(parameter, parameter.column);
  if (typeof value === "number" && !isSafeToParse(value)) return exactFloatSql(value);
  if (typeof value !== "string" || !value.includes("\0")) return own.literal(parameter);
  let mark = "\\0";
  while (value.includes(mark)) mark += "0";
  return `replace(${singleQuoted(value.replaceAll("\0", `${mark}.`))}, '${mark}.', char(0))`;
}

/** SQLite rounds twice, by way of a long double. That matters only near the middle between two floats. */
function isSafeToParse(value: number): boolean {
  if (!Number.isFinite(value)) return true;
  const { digits, exponent } = digitsOf(value);
  const nudged = [-1n, 1n].map((nudge) => Number(`${digits * (10n ** 18n + nudge)}e${exponent - 18}`));
  return takesOneRounding(value) && nudged[0] === nudged[1];
}
