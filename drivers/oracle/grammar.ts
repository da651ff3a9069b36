import { type Grammar, STANDARD_FUNCTIONS, STANDARD_GRAMMAR } from "../../src/sql/grammar.js";

export const grammar: Grammar = {
  ...STANDARD_GRAMMAR,
  partlyNullKeysClash: true,
  syntax: { oracleQuoting: true },
  // || is left out: it passes over NULL.
  functions: { ...STANDARD_FUNCTIONS, NVL: "COALESCE", LOWER: "LOWER", UPPER: "UPPER" },
};
