import { lowerAscii } from "../../src/database/dialect.js";
import { type Grammar, STANDARD_FUNCTIONS } from "../../src/sql/grammar.js";

export const grammar: Grammar = {
  syntax: { postgresQuoting: true },
  ddl: { hasExtendedConstraints: true, collationSchema: "pg_catalog" },
  foldName: lowerAscii,
  // concat is left out: it passes over NULL.
  functions: {
    ...STANDARD_FUNCTIONS,
    BTRIM: "TRIM",
    CHAR_LENGTH: "CHAR_LENGTH",
    LENGTH: "CHAR_LENGTH",
    LOWER: "LOWER",
    UPPER: "UPPER",
    "||": "CONCAT",
  },
  // Only a collation that a user has made can take different texts for equal.
  isExactCollation: (name) =>
    /^(C|POSIX|default|ucs_basic|unicode|pg_c_utf8|pg_unicode_fast)$|^[a-z]{2,3}_[A-Z]{2}\b|-x-icu$/.test(name),
};
