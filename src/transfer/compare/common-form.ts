import { canonicalText } from "../../table/canonical.js";
import { type ColumnType, isNumeric, isTemporal } from "../../table/column-type.js";
import { reducedDecimal } from "../../values/decimal-text.js";

/** Undefined where the canonical text will do. */
export type Normalise = ((text: string) => string) | undefined;

/**
 * How to write the values of a column so that they equal those of its counterpart exactly when they are the same value,
 * however the two ends store them.
 */
export function commonForm(own: ColumnType, other: ColumnType): Normalise {
  if (own.kind === other.kind && own.kind !== "decimal") return undefined;
  const kinds = [own.kind, other.kind];
  if (isNumeric(own) || isNumeric(other)) return kinds.includes("boolean") ? asBoolean : asNumber;
  if (kinds.includes("boolean")) return asBoolean;
  if (kinds.includes("duration")) return lenient({ kind: "duration" });
  if (kinds.includes("uuid")) return lenient({ kind: "uuid" });
  if (kinds.includes("timestamptz")) return lenient({ kind: "timestamptz" });
  if (kinds.includes("timestamp")) return lenient({ kind: "timestamp" });
  const time = [own, other].find(isTemporal);
  return time && lenient({ kind: time.kind });
}

/** `007` is a code, and not the number 7. */
function asNumber(text: string): string {
  if (/^-?(0|[1-9]\d*)(\.\d*[1-9])?$/.test(text)) return text;
  return (/^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d{1,3})?$/i.test(text) && reducedDecimal(text)) || text;
}

function asBoolean(text: string): string {
  return /^(true|t|1)$/i.test(text) ? "true" : /^(false|f|0)$/i.test(text) ? "false" : text;
}

/** What is not of the type stays as it is, and so differs from all that is. */
function lenient(type: ColumnType): Normalise {
  return (text) => {
    try {
      return text === text.trim() ? canonicalText(text, type) : text;
    } catch {
      return text;
    }
  };
}
