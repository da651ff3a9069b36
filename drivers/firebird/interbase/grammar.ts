import { type Grammar, STANDARD_GRAMMAR } from "../../../src/sql/grammar.js";

// These come only from libraries that a database has to declare.
const { ABS: _abs, LOWER: _lower, TRIM: _trim, ...functions } = STANDARD_GRAMMAR.functions;

export const grammar: Grammar = {
  ...STANDARD_GRAMMAR,
  partlyNullKeysClash: true,
  foldName: (word) => word.toUpperCase(),
  functions,
};
