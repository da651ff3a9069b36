import type { GrantControl } from "../../src/database/driver.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import { grammar } from "./grammar.js";

export const grantControl: GrantControl = {
  revokeSql: ({ statements }) => statements.map(reversed),
  isGivenByDefault: ({ role, statements: [sql = ""] }, all) =>
    all.some(
      (other) => other.role === role && String(other.statements).includes(` ${sql.split(" ON ")[0]} ON TABLES `),
    ),
};

/** The REVOKE of a GRANT, or the reverse. */
function reversed(sql: string): string {
  const reader = readerFor(sql, grammar);
  const verb = reader.takesOneOf(["GRANT", "REVOKE"]);
  if (!verb) return sql;
  const at = reader.lexemes.findLastIndex(({ kind, text }) => kind === "word" && /^(TO|FROM)$/.test(text));
  const [what, who] = [reader.lexemes.slice(1, at), reader.lexemes.slice(at + 1, at + 2)].map((part) =>
    reader.textOf(part),
  );
  return verb === "GRANT" ? `REVOKE ${what} FROM ${who}` : `GRANT ${what} TO ${who}`;
}
