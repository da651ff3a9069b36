import { odbcDriver } from "../database/odbc/driver.js";
import type { ServerProbe } from "../database/odbc/identify.js";

/** The package does not pass on SQLGetInfo, so the server is asked in SQL. The first match counts. */
const PROBES: readonly ServerProbe[] = [
  {
    sql: "SELECT version()",
    answer: /^PostgreSQL /,
    server: () => import("../../drivers/postgres/odbc/connection.js"),
  },
  {
    sql: "SELECT sqlite_version()",
    answer: /^3\./,
    server: () => import("../../drivers/sqlite/odbc/connection.js"),
  },
  { sql: "SELECT @@version", answer: /^Microsoft SQL/, server: "sqlserver" },
  {
    sql: "SELECT @@version",
    answer: /^Adaptive Server Enterprise/,
    server: () => import("../../drivers/sybase/connection.js"),
    untried: "Sybase ASE",
  },
  { sql: "SELECT @@version_comment", answer: /./, server: "mysql" },
  { sql: "SELECT product FROM product_component_version", answer: /Oracle|NLSRTL|PL\/SQL|TNS/, server: "oracle" },
  { sql: "SELECT RDB$GET_CONTEXT('SYSTEM', 'ENGINE_VERSION') FROM rdb$database", answer: /./, server: "firebird" },
  // Firebird would answer this too.
  {
    sql: "SELECT 1 FROM rdb$database",
    answer: /^1$/,
    server: () => import("../../drivers/firebird/interbase/connection.js"),
    untried: "InterBase",
  },
  // Db2 for z/OS and for i have other catalogs.
  {
    sql: "SELECT 1 FROM syscat.tables FETCH FIRST 1 ROWS ONLY",
    answer: /^1$/,
    server: () => import("../../drivers/db2/connection.js"),
    untried: "Db2",
  },
  {
    sql: "SELECT DBINFO('version', 'full') FROM systables WHERE tabid = 1",
    answer: /Informix/i,
    server: () => import("../../drivers/informix/connection.js"),
    untried: "Informix",
  },
];

export const driver = odbcDriver(PROBES);
