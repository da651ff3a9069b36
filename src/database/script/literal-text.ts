import { canonicalText } from "../../table/canonical.js";
import type { Column } from "../../table/catalog.js";
import { isNumeric, isTemporal } from "../../table/column-type.js";
import { parseDecimal } from "../../values/decimal-text.js";
import { floatText, nearestFloat32 } from "../../values/float-text.js";
import { type Literal, textOfBytes } from "./literals.js";
import { looseTime } from "./loose-time.js";
import type { ValueSettings } from "./script-session.js";

/** What most engines make of a literal in a column. */
export function literalText(literal: Literal, { type }: Pick<Column, "type">, settings: ValueSettings): string {
  if (literal.form === "bytes") {
    const { bytes } = literal;
    if (type.kind === "binary") return `\\x${bytes.toString("hex")}`;
    return isNumeric(type) || type.kind === "boolean"
      ? String(BigInt(`0x0${bytes.toString("hex")}`))
      : textOfBytes(bytes);
  }
  const { form, text } = literal;
  if (form === "now") {
    const [date, clock] = text.split(" ");
    return type.kind === "date" ? date : type.kind === "time" ? clock : type.kind === "timestamptz" ? `${text}Z` : text;
  }
  if (form === "boolean") return isNumeric(type) ? String(Number(text === "true")) : text;
  if (type.kind === "binary") return `\\x${Buffer.from(text).toString("hex")}`;
  if (isTemporal(type)) return looseTime(text, type, settings);
  // The engine itself reads a number as the nearest float.
  if (type.kind === "float" && parseDecimal(text.trim()) && Number.isFinite(Number(text)))
    return floatText(type.bits === 32 ? nearestFloat32(text.trim()) : Number(text), type.bits);
  return form === "number" && !isNumeric(type) ? canonicalText(text, { kind: "decimal" }) : text;
}

/** For a CHAR column, which fills its values with spaces. */
export function padded(text: string, { type }: Column): string {
  return type.kind === "text" && type.length ? text + " ".repeat(Math.max(0, type.length - [...text].length)) : text;
}
