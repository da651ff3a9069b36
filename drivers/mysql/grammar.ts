import { type Grammar, STANDARD_FUNCTIONS } from "../../src/sql/grammar.js";

export const grammar: Grammar = {
  syntax: { backslashEscapes: true, hashComments: true, backtickNames: true, hasHexBytes: true },
  // length is left out: it counts bytes.
  functions: {
    ...STANDARD_FUNCTIONS,
    IFNULL: "COALESCE",
    CHAR_LENGTH: "CHAR_LENGTH",
    CONCAT: "CONCAT",
    LOWER: "LOWER",
    LCASE: "LOWER",
    UPPER: "UPPER",
    UCASE: "UPPER",
  },
  holdsZeroDates: true,
  isExactCollation: (name) => /(^binary|_bin)$/.test(name),
};
