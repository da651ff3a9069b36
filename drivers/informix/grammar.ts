import { type Grammar, STANDARD_GRAMMAR } from "../../src/sql/grammar.js";

export const grammar: Grammar = {
  ...STANDARD_GRAMMAR,
  partlyNullKeysClash: true,
  foldName: (word) => word.toLowerCase(),
  functions: { ...STANDARD_GRAMMAR.functions, CHAR_LENGTH: "CHAR_LENGTH", CHARACTER_LENGTH: "CHAR_LENGTH" },
};
