import type { SavepointStep } from "../../src/database/dialect.js";
import {
  checkedDialect,
  type DeclaredType,
  digitsObjection,
  sizeObjection,
  type Value,
} from "../../src/database/odbc/standard/dialect.js";
import { dialect as scriptDialect } from "./dialect.js";
import { grammar } from "./grammar.js";
import { typeOf } from "./types.js";

const DECFLOAT_DIGITS = 34;
const SAVEPOINTS: Record<SavepointStep, (name: string) => string> = {
  set: (name) => `SAVEPOINT ${name} ON ROLLBACK RETAIN CURSORS`,
  undo: (name) => `ROLLBACK TO SAVEPOINT ${name}`,
  release: (name) => `RELEASE SAVEPOINT ${name}`,
};

export const dialect = checkedDialect(
  { ...scriptDialect, grammar, savepointSql: (step, name) => SAVEPOINTS[step](name) },
  { typeOf, objection },
);

function objection(value: Value, { name, size }: DeclaredType): string | undefined {
  if (name === "xml") return "would be parsed and rewritten in an XML column";
  if (name === "decfloat") return digitsObjection(value, size ?? DECFLOAT_DIGITS);
  if (/^(binary|char(acter)? for bit data)$/.test(name)) return sizeObjection(value, size, true);
  // Blanks that do not fit are cut without an error.
  const countsBytes = /^(var)?char/.test(name) && !/CODEUNITS/i.test(value.column?.declared?.type ?? "");
  return countsBytes ? sizeObjection(value, size) : undefined;
}
