import { RowhaulError } from "../../src/base/error.js";
import type { OdbcServer } from "../../src/database/odbc/server.js";
import { declaredOf } from "../../src/database/odbc/standard/dialect.js";
import { ISOLATION, type OdbcEngine } from "../../src/database/odbc/standard/engine.js";
import { standardServer } from "../../src/database/odbc/standard/server.js";
import type { Column } from "../../src/table/catalog.js";
import { dialect, LARGE } from "./dialect.js";
import { catalog } from "./introspection.js";

const ONE_ROW = "FROM systables WHERE tabid = 1";
const MODE = "SELECT is_logging, is_ansi FROM sysmaster:sysdatabases WHERE name = DBINFO('dbname')";

export const engine: OdbcEngine = {
  dialect,
  // Names in double quotes, text in UTF-8, and the values of smart large objects in place of their handles.
  attributes: { DELIMIDENT: "y", CLIENT_LOCALE: "en_US.utf8", NEEDODBCTYPESONLY: "1" },
  errors: [
    [[239, 268, 371], "unique"],
    [[525, 691, 692], "foreign-key"],
    [[391, 703], "not-null"],
    [[530], "check"],
    [[1204, 1205, 1206, 1213, 1214, 1215, 1218, 1226, 1260, 1262, 1263, 1279, 1284, 23103], "range"],
    [[201], "syntax"],
    [[206, 217], "missing"],
    [[272, 273, 274, 275, 387, 388], "permission"],
    [[107, 113, 143, 154, 242, 243, 244, 263], "busy"],
    [[908, 930, 951, 952, 25582], "connection"],
    [[23197], "connection", "Add the database's locale to the connection string, as in DB_LOCALE=en_US.819."],
    [[458], "other", "Give the server more logical logs, or pass --resume."],
  ],
  unicodeProbeSql: (literal, characters) => `SELECT ${literal} ${ONE_ROW} AND CHAR_LENGTH(${literal}) = ${characters}`,
  async setUp({ rows }) {
    // Without DELIMIDENT, every quoted column would be read as its own name.
    const [[id]] = await rows(`SELECT "tabid" ${ONE_ROW}`);
    if (id !== "1")
      throw new RowhaulError(
        "UNSUPPORTED",
        "the session takes quoted names for strings",
        "Set DELIMIDENT=y in the environment.",
      );
    const [[isLogged, isAnsi]] = await rows(MODE);
    if (isAnsi === "1") {
      const problem = "a MODE ANSI database, whose tables are known by their owners, is not supported";
      throw new RowhaulError("UNSUPPORTED", problem, "Unload its tables to files first.");
    }
    await rows("EXECUTE PROCEDURE IFX_ALLOW_NEWLINE('T')");
    await rows("SET LOCK MODE TO WAIT 30");
    return {
      catalog,
      transactionsRemedy: isLogged === "1" ? undefined : "Turn its logging on with ondblog or ontape.",
    };
  },
  readIsolation: ISOLATION.serializable,
  readSql,
  // A float's literal is read as a decimal, whose range is smaller.
  binds: (column) => column.type.kind === "float" || LARGE.test(declaredOf(column).name),
};

export const server: OdbcServer = standardServer(engine);

function readSql(name: string, column: Column): string | undefined {
  const { type } = column;
  if (type.kind === "float") return type.bits === 32 ? `CAST(${name} AS FLOAT)` : undefined;
  if (type.kind === "time" || type.kind === "timestamp") return `CAST(${name} AS VARCHAR(30))`;
  if (type.kind === "native") return `CAST(${name} AS LVARCHAR(32739))`;
  if (type.kind !== "decimal") return undefined;
  // As text, money has the symbol of DBMONEY.
  const number =
    declaredOf(column).name === "money" ? `CAST(${name} AS DECIMAL(${type.precision},${type.scale}))` : name;
  return `CAST(${number} AS VARCHAR(255))`;
}
