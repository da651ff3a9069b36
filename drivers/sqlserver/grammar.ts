import { type Grammar, STANDARD_FUNCTIONS, STANDARD_GRAMMAR } from "../../src/sql/grammar.js";

export const grammar: Grammar = {
  ...STANDARD_GRAMMAR,
  partlyNullKeysClash: true,
  syntax: { bracketNames: true, continuesLines: true, hasHexBytes: true },
  ddl: { indexWords: ["INDEX"], afterIndexCondition: ["WITH", "ON"] },
  // LEN is left out: it does not count spaces at the end.
  functions: { ...STANDARD_FUNCTIONS, LOWER: "LOWER", UPPER: "UPPER" },
};
