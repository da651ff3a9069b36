import { randomBytes } from "node:crypto";
import { inject } from "vitest";
import { openDatabase } from "../../src/index.js";
import { firebirdRows } from "../servers/firebird.js";
import { postgresAttributes } from "../servers/odbc.js";
import { ENGINES, mysql9, postgres, postgres18, running, sqlite } from "../support/engines.js";
import { casting, UNSTARTED, upperCase } from "./unstarted-engines.js";

/** How the suites spell their SQL and size their values, unless an engine declares otherwise. */
const USUAL = {
  /** Follows a SELECT that reads no table. */
  noTable: "",
  /** A parameter in a SELECT list, for an engine that has to be told its type. */
  selected: (token) => token,
  /** What a name without quotes is called in the catalog. */
  fold: (name) => name,
  decimalDigits: 38,
  fractionDigits: 6,
  mostColumns: 700,
  /** A long result has ten to this power rows. */
  rowsPower: 5,
  stringModes: [],
  /** Whether a value can be stored. The driver refuses the others. */
  holds: () => true,
};
const USUAL_TYPES = { bigint: "bigint", boolean: "boolean", double: "double precision", date: "date", time: "time(6)" };

export const firebird = {
  name: "Firebird",
  types: {
    text: "varchar(2000)",
    binary: "blob",
    json: "blob sub_type text",
    wideDecimal: "decimal(18,10)",
    time: "time",
    timestamp: "timestamp",
    duration: "varchar(50)",
  },
  noTable: " from rdb$database",
  selected: casting,
  fold: upperCase,
  decimalDigits: 18,
  fractionDigits: 4,
  maxParameters: 1499,
  async create(setup = "") {
    const url = `${inject("firebird").url}${randomBytes(6).toString("hex")}.fdb`;
    firebirdRows(url, setup || "commit", { creates: true });
    const rows = async (sql) => firebirdRows(url, sql);
    const tables =
      "select trim(rdb$relation_name) from rdb$relations where rdb$system_flag = 0 and rdb$view_blr is null order by 1";
    return { url, run: rows, rows, tables: async () => (await rows(tables)).flat() };
  },
};

const throughOdbc = (engine, attributesOf) => ({
  ...engine,
  name: `${engine.name} through ODBC`,
  async create(setup) {
    const database = await engine.create(setup);
    return { ...database, nativeUrl: database.url, url: `odbc:${attributesOf(database.url)}` };
  },
});
export const odbcPostgres = throughOdbc(postgres, postgresAttributes);
export const odbcSqlite = { ...throughOdbc(sqlite, (path) => `Driver=SQLite3;Database=${path}`), rowsPower: 4 };

/** A server that the tests cannot start. The variable names an empty database, whose test tables are dropped. */
function given(variable, engine) {
  const url = process.env[variable];
  if (!url) return [];
  const using = async (work) => {
    const db = await openDatabase(url);
    return work(db).finally(() => db.close());
  };
  const rows = (sql) =>
    using(async (db) => (await (await db.query(sql)).all()).map((row) => row.map((value) => value && String(value))));
  async function create(setup) {
    await using(async (db) => {
      for (const name of ["child", "item", "digits", "t", '"t"'])
        await db.execute(`drop table ${name}`).catch(() => {});
      if (setup) await db.execute(setup);
    });
    return { url, rows };
  }
  return { ...engine, create };
}

export const CONFORMING = [
  ...ENGINES,
  running(postgres18, mysql9),
  inject("firebird") ? firebird : [],
  inject("hasOdbc") ? running(odbcPostgres, odbcSqlite) : [],
  ...Object.entries(UNSTARTED).map(([variable, engine]) => given(variable, engine)),
]
  .flat()
  .map((engine) => ({ ...USUAL, ...engine, types: { ...USUAL_TYPES, ...engine.types } }));
