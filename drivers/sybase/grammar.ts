import { type Grammar, STANDARD_GRAMMAR } from "../../src/sql/grammar.js";

const { TRIM: _trim, "||": _concat, ...functions } = STANDARD_GRAMMAR.functions;

/** There is no TRIM, and joining a string with NULL does not give NULL. */
export const grammar: Grammar = {
  ...STANDARD_GRAMMAR,
  partlyNullKeysClash: true,
  syntax: { bracketNames: true, continuesLines: true, hasHexBytes: true },
  functions: { ...functions, CHAR_LENGTH: "CHAR_LENGTH" },
};
