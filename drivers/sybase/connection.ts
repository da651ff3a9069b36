import { RowhaulError } from "../../src/base/error.js";
import { quoteTable } from "../../src/database/dialect.js";
import type { OdbcServer } from "../../src/database/odbc/server.js";
import { declaredOf } from "../../src/database/odbc/standard/dialect.js";
import { ISOLATION, type OdbcEngine } from "../../src/database/odbc/standard/engine.js";
import { standardServer } from "../../src/database/odbc/standard/server.js";
import type { Column } from "../../src/table/catalog.js";
import { dialect } from "./dialect.js";
import { catalog } from "./introspection.js";

const LARGEST_TEXT = String(2 ** 31 - 1);
const SETTINGS = [
  "QUOTED_IDENTIFIER ON",
  "STRING_RTRUNCATION ON",
  "ARITHABORT ARITH_OVERFLOW ON",
  "ARITHABORT NUMERIC_TRUNCATION ON",
  "ANSINULL ON",
  "NOCOUNT OFF",
  "ROWCOUNT 0",
  "DATEFORMAT ymd",
  `TEXTSIZE ${LARGEST_TEXT}`,
];
/** CONVERT's styles with microseconds, and their lengths. */
const CLOCK_STYLES = { time: [137, 15], timestamp: [140, 26] } as const;

export const engine: OdbcEngine = {
  dialect,
  // SAP's driver has a limit of its own on long values, and takes its character set from three attributes.
  attributes: { TextSize: LARGEST_TEXT, CharSet: "ClientDefault", CodePageType: "Other", ClientCharset: "utf8" },
  errors: [
    [[1505, 2601, 2615], "unique"],
    [[546, 547], "foreign-key"],
    [[233, 515], "not-null"],
    [[513, 548, 552], "check"],
    [[220, 227, 232, 241, 242, 247, 249, 2402, 3606, 3624, 9502], "range"],
    [[102, 156], "syntax"],
    [[207, 208], "missing"],
    [[229, 230, 262, 10330, 10331], "permission"],
    [[1205, 12205], "busy"],
    [[4002], "connection"],
    [[2762], "other", "Run sp_dboption DATABASE, 'ddl in tran', true, or make the tables first and pass --data-only."],
    [[1105], "other", "Give the database or its log more space, or pass --resume."],
  ],
  unicodeProbeSql: (literal, characters) => `SELECT ${literal} WHERE CHAR_LENGTH(${literal}) = ${characters}`,
  async setUp({ carriesUnicode, rows }) {
    if (!carriesUnicode && (await rows("SELECT @@client_csname"))[0][0].trim() !== "utf8") {
      const remedy = "Install utf8 on the server, and have the ODBC driver use it as the client's character set.";
      throw new RowhaulError("UNSUPPORTED", "the session's character set may replace characters", remedy);
    }
    for (const setting of SETTINGS) await rows(`SET ${setting}`);
    return { catalog };
  },
  readIsolation: ISOLATION.serializable,
  // In chained mode, neither DDL nor a savepoint begins a transaction.
  openingSql: "SELECT id FROM sysobjects WHERE id = 1",
  readSql,
  hasNulSql: (name) => `PATINDEX('%' + CHAR(0) + '%', ${name}) > 0`,
  // The package binds by SQLDescribeParam, which not every driver for ASE has.
  binds: () => false,
  givenIdentitiesSql: (table, allowed) => `SET IDENTITY_INSERT ${quoteTable(dialect, table)} ${allowed ? "ON" : "OFF"}`,
};

export const server: OdbcServer = standardServer(engine);

function readSql(name: string, column: Column): string | undefined {
  const { type } = column;
  const declared = declaredOf(column).name;
  if (type.kind === "time" || type.kind === "timestamp") {
    const [style, length] = CLOCK_STYLES[type.kind];
    // ASE itself shows a tick of 1/300 of a second with three digits.
    return `LEFT(CONVERT(VARCHAR(30), ${name}, ${style}), ${declared.startsWith("big") ? length : length - 3})`;
  }
  // As text, money has only two of its four decimals.
  if (declared.endsWith("money")) return `CONVERT(VARCHAR(50), CONVERT(NUMERIC(19,4), ${name}))`;
  if (type.kind === "decimal") return `CONVERT(VARCHAR(50), ${name})`;
  if (type.kind === "float" && type.bits === 32) return `CONVERT(DOUBLE PRECISION, ${name})`;
  // The package reads every integer as signed.
  return type.kind === "integer" && type.unsigned ? `CONVERT(BIGINT, ${name})` : undefined;
}
