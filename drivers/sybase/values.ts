import { byteLength, type DeclaredType, sizeObjection, type Value } from "../../src/database/odbc/standard/dialect.js";

const LONGEST_LITERAL = 16_384;

/** ASE changes all of these without an error. */
export function objection(value: Value, declared: DeclaredType): string | undefined {
  if (byteLength(value) > LONGEST_LITERAL) return `is longer than the ${LONGEST_LITERAL} bytes of a literal in ASE`;
  if (value.kind === "binary") return binaryObjection(value, declared);
  if (value.kind === "time" || value.kind === "timestamp") return clockObjection(value.text, declared.name);
  return /(char|text)$/.test(declared.name) ? textObjection(value, declared) : undefined;
}

/** A column of a fixed length that allows NULL is stored as one of a varying length. */
const isFixed = ({ column }: Value, name: string): boolean =>
  /^(n?char|unichar|binary)$/.test(name) && column?.notNull === true;

function textObjection(value: Value, { name, size }: DeclaredType): string | undefined {
  const { text } = value;
  if (text === "") return "would be stored as a space";
  if (text !== " " && text.endsWith(" ") && !isFixed(value, name)) return "would lose the blanks at its end";
  return /^(var)?char$/.test(name) ? sizeObjection(value, size) : undefined;
}

function binaryObjection(value: Value, { name, size }: DeclaredType): string | undefined {
  if (byteLength(value) === 0) return "would be stored as a zero byte";
  if (!name.endsWith("binary")) return undefined;
  if (isFixed(value, name)) return sizeObjection(value, size, true);
  return byteLength(value) > 1 && value.text.endsWith("00")
    ? "would lose the zero bytes at its end"
    : sizeObjection(value, size);
}

function clockObjection(text: string, name: string): string | undefined {
  if (name === "smalldatetime") return text.endsWith(":00") ? undefined : "would be rounded to a minute";
  const isOnTick = /^[036]?$/.test(text.split(".").at(1)?.slice(2) ?? "");
  return /^(date)?time$/.test(name) && !isOnTick ? "would be rounded to 1/300 of a second" : undefined;
}
