import { type Grammar, STANDARD_GRAMMAR } from "../../src/sql/grammar.js";

export const grammar: Grammar = {
  ...STANDARD_GRAMMAR,
  partlyNullKeysClash: true,
  foldName: (word) => word.toUpperCase(),
};
