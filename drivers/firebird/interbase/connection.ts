import { RowhaulError } from "../../../src/base/error.js";
import type { OdbcServer } from "../../../src/database/odbc/server.js";
import { ISOLATION, type OdbcEngine } from "../../../src/database/odbc/standard/engine.js";
import { noRowsIfRefused } from "../../../src/database/odbc/standard/errors.js";
import { standardServer } from "../../../src/database/odbc/standard/server.js";
import type { Column } from "../../../src/table/catalog.js";
import { dialect } from "./dialect.js";
import { catalog } from "./introspection.js";

/** Fails unless both the client and the database have dialect 3. */
const DIALECT_PROBE = `SELECT CAST('12:00:00' AS TIME) AS "noon" FROM rdb$database`;

export const engine: OdbcEngine = {
  dialect,
  attributes: { Charset: "UTF8" },
  // A driver gives either the SQLCODE or the longer status code.
  errors: [
    [[803, 335544349, 335544665], "unique"],
    [[530, 335544466], "foreign-key"],
    [[625, 335544347], "not-null"],
    [[297, 836, 335544517, 335544558], "check"],
    [[314, 413, 802, 335544321, 335544334, 335544565], "range"],
    [[104, 335544634], "syntax"],
    [[204, 206, 335544578, 335544580], "missing"],
    [[551, 335544352], "permission"],
    [[913, 335544336, 335544345, 335544453], "busy"],
    [[902, 335544472, 335544721], "connection"],
  ],
  unicodeProbeSql: (literal, characters) =>
    `SELECT CAST(${literal} AS VARCHAR(${characters}) CHARACTER SET UTF8) FROM rdb$database`,
  async setUp({ carriesUnicode, rows }) {
    if ((await rows(DIALECT_PROBE).catch(noRowsIfRefused)).length === 0) {
      const problem = "SQL dialect 1 has no quoted names and no exact wide numbers";
      throw new RowhaulError("UNSUPPORTED", problem, "Use dialect 3, in the database and in the data source.");
    }
    if (!carriesUnicode)
      throw new RowhaulError(
        "UNSUPPORTED",
        "the session does not carry Unicode",
        "Give the data source the character set UTF8.",
      );
    return { catalog };
  },
  // This is a snapshot. Serializable would lock every table that is read.
  readIsolation: ISOLATION.repeatableRead,
  commitsNewTables: true,
  readSql,
  // Bytes and blobs have no literals, and a float's is not always read as the nearest one.
  binds: ({ type }) => type.kind === "text" || type.kind === "binary" || type.kind === "float",
};

export const server: OdbcServer = standardServer(engine);

function readSql(name: string, { type }: Column): string | undefined {
  if (type.kind === "decimal" || type.kind === "time" || type.kind === "timestamp")
    return `CAST(${name} AS VARCHAR(30))`;
  if (type.kind === "float" && type.bits === 32) return `CAST(${name} AS DOUBLE PRECISION)`;
  return type.kind === "boolean" ? `CASE WHEN ${name} = TRUE THEN 1 WHEN ${name} = FALSE THEN 0 END` : undefined;
}
