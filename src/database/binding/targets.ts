import type { Lexeme } from "../../sql/lexer.js";
import { SqlReader } from "../../sql/reader.js";
import type { TableName } from "../../table/catalog.js";
import type { Dialect } from "../dialect.js";

/** The tokens whose values a statement stores as they are, each with its column's name or position. */
export interface Targets {
  readonly table: TableName;
  readonly columns: ReadonlyMap<Lexeme, string | number>;
}

const MODIFIERS = [
  "OR REPLACE",
  "OR IGNORE",
  "OR ABORT",
  "OR FAIL",
  "OR ROLLBACK",
  "LOW_PRIORITY",
  "HIGH_PRIORITY",
  "IGNORE",
  "INTO",
  "ONLY",
];
const AFTER_ASSIGNMENTS = ["WHERE", "FROM", "RETURNING", "ORDER", "LIMIT", "ON", ";"];

/** Understands INSERT … VALUES and the SET of one table. Any other statement has no targets. */
export function findTargets(lexemes: readonly Lexeme[], dialect: Dialect): Targets | undefined {
  const reader = new SqlReader(lexemes, dialect.grammar.foldName);
  if (reader.sees("WITH")) {
    do reader.item(["INSERT", "UPDATE", "SELECT", "DELETE"]);
    while (reader.takes(","));
  }
  const verb = reader.takesOneOf(["INSERT", "REPLACE", "UPDATE"]);
  if (verb === undefined) return undefined;
  while (reader.takesOneOf(MODIFIERS));
  const [name, schema] = reader.dottedName().reverse();
  if (name === undefined) return undefined;
  if (reader.takes("AS") || (verb === "UPDATE" && !reader.sees("SET"))) reader.name();

  const columns = new Map<Lexeme, string | number>();
  const note = (value: readonly Lexeme[], column: string | number | undefined): void => {
    if (value.length === 1 && value[0].kind === "parameter" && column !== undefined) columns.set(value[0], column);
  };
  if (verb !== "UPDATE" && !reader.sees("SET")) {
    const names = reader.list()?.map((item) => new SqlReader(item, dialect.grammar.foldName).name());
    reader.takesOneOf(["OVERRIDING SYSTEM VALUE", "OVERRIDING USER VALUE"]);
    if (reader.takesOneOf(["VALUES", "VALUE"])) {
      do
        for (const [position, value] of (reader.list() ?? []).entries())
          note(value, names ? names[position] : position);
      while (reader.takes(","));
    }
    while (!reader.atEnd && !reader.takes("KEY", "UPDATE") && !reader.takes("DO", "UPDATE")) reader.position++;
    reader.takes("SET");
  } else if (!reader.takes("SET")) {
    return undefined;
  }
  do {
    const column = reader.dottedName().at(-1);
    const assigns = reader.takes("=");
    note(reader.item(AFTER_ASSIGNMENTS), assigns ? column : undefined);
  } while (reader.takes(","));
  return columns.size > 0 ? { table: { name, schema }, columns } : undefined;
}
