import { type Grammar, STANDARD_FUNCTIONS } from "../../src/sql/grammar.js";

export const grammar: Grammar = {
  syntax: { backtickNames: true, bracketNames: true },
  // lower and upper are left out: they know only ASCII.
  functions: { ...STANDARD_FUNCTIONS, IFNULL: "COALESCE", LENGTH: "CHAR_LENGTH", "||": "CONCAT" },
  isLooselyTyped: true,
  holdsZeroDates: true,
  isExactCollation: (name) => name.toUpperCase() === "BINARY",
};
