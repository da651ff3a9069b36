import { type Grammar, STANDARD_FUNCTIONS } from "../../src/sql/grammar.js";

export const grammar: Grammar = {
  syntax: { backslashEscapes: true, hashComments: true, backtickNames: true, hasHexBytes: true },
  ddl: {
    indexWords: ["FULLTEXT", "SPATIAL", "KEY", "INDEX"],
    hasIndexOptions: true,
    collationOfCharset: (name) =>
      name === "latin1" ? "latin1_swedish_ci" : `${/^(utf|ucs|ascii)/.test(name) ? name : "utf8mb4"}_general_ci`,
  },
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
