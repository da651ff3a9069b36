import { type Grammar, STANDARD_GRAMMAR } from "../../src/sql/grammar.js";

export const grammar: Grammar = {
  ...STANDARD_GRAMMAR,
  syntax: { oracleQuoting: true },
  partlyNullKeysClash: true,
  foldName: (word) => word.toUpperCase(),
  functions: { ...STANDARD_GRAMMAR.functions, CHAR_LENGTH: "CHAR_LENGTH", CHARACTER_LENGTH: "CHAR_LENGTH" },
};
