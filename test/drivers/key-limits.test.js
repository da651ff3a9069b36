// The keys and indexes that Oracle, Db2 and SQL Server get, checked against the rules of their manuals without a server.
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { dialect as db2 } from "../../drivers/db2/dialect.js";
import { dialect as oracle } from "../../drivers/oracle/dialect.js";
import { dialect as sqlserver } from "../../drivers/sqlserver/dialect.js";
import { fitForeignKeys } from "../../src/database/design/fit-catalog.js";
import { NamePool } from "../../src/database/design/name-pool.js";
import { designTable } from "../../src/database/design/table-plan.js";
import { Translation } from "../../src/database/design/translation.js";
import { exportData, importData, verify } from "../../src/index.js";
import { grammarOf } from "../../src/registry/drivers.js";
import { STANDARD_GRAMMAR } from "../../src/sql/grammar.js";
import { parseCreateIndex } from "../../src/sql/table-parser.js";
import { Report } from "../../src/table/report.js";
import { failure } from "../support/command.js";
import { postgres, sqlite } from "../support/engines.js";
import { newPath } from "../support/files.js";

const INTEGER = { kind: "integer", bits: 32 };
const TEXT = { kind: "text" };

/** The script for a SQLite database, which must read back with the same rows. */
async function scriptOf(dialect, setup) {
  const [{ url }, path] = [await sqlite.create(setup), newPath("out.sql")];
  const { notCarried } = await exportData(url, path, { dialect });
  expect((await verify(url, path)).differences).toEqual([]);
  const sql = readFileSync(path, "utf8").replace(/["[\]]/g, "");
  const lost = (kind) => notCarried.filter((item) => item.kind === kind).map(({ name }) => name);
  return { path, sql, lost, keys: sql.match(/^(CREATE (UNIQUE )?INDEX|ALTER TABLE) [^;]*/gm) ?? [] };
}

function designed(dialect, tables, { engine = "other", outside = [] } = {}) {
  const report = new Report();
  const catalog = fitForeignKeys({ engine, tables }, outside, dialect, report);
  const [translation, names] = [
    new Translation(catalog, grammarOf(engine), dialect, report),
    new NamePool(dialect, report),
  ];
  return { tables: catalog.tables.map((table) => designTable(table, translation, names)), lost: report.notCarried };
}

/** What these indexes of a table in one engine become in another. */
function indexesAgain(statements, engine, target) {
  const dialect = { oracle, sqlserver, db2 }[target];
  const indexes = statements.map((sql) => parseCreateIndex(sql, STANDARD_GRAMMAR).index);
  const columns = ["a", "b"].map((name) => ({ name, type: INTEGER }));
  const { tables } = designed(dialect, [{ name: "t", columns, indexes }], { engine });
  return dialect.tableSql(tables[0]).after.map((sql) => sql.replace(/["[\]]/g, ""));
}

describe("the width of a key in Oracle", () => {
  const bytesOf = ({ declared: { type } }) => {
    const [, name, size] = /^(\w+)\(?(\d*)/.exec(type);
    return { VARCHAR2: 4 * size, RAW: Number(size), NUMBER: 22 }[name];
  };
  const named = (table, names) => names.map((name) => table.columns.find((column) => column.name === name));

  test("is shared by its long columns, and a foreign key's columns follow", async () => {
    const { sql, lost } = await scriptOf(
      "oracle",
      `create table shelf (site varchar(10), aisle text, bay text, label text unique, primary key (site, aisle, bay));
      create table box (site varchar(10), aisle text, bay text, foreign key (site, aisle, bay) references shelf);
      insert into shelf values ('a', 'b', 'c', 'd'); insert into box values ('a', 'b', 'c')`,
    );
    expect(sql.match(/(?<=VARCHAR2\()\d+/g).map(Number)).toEqual([10, 792, 792, 1000, 10, 792, 792]);
    expect(lost("type")).toEqual(expect.arrayContaining(["shelf.aisle", "shelf.bay", "box.aisle", "box.bay"]));
  });

  test.each([
    ["text", "printf('%.600c', 'x')"],
    ["blob", "zeroblob(1900)"],
  ])("refuses a %s that no longer fits, by its row and column", async (type, value) => {
    const { url } = await sqlite.create(`create table t (a ${type}, b text, c text, d text, unique (a, b, c, d));
      insert into t (a) values (null), (${value})`);
    expect(await failure(exportData(url, newPath("out.sql"), { dialect: "oracle" }))).toMatchObject({
      code: "VALUE_RANGE",
      place: { table: "t", row: 2, column: "a" },
    });
  });

  test("narrows no column for a plain index, which is listed instead", async () => {
    const { sql, keys, lost } = await scriptOf(
      "oracle",
      "create table t (a varchar(900), b varchar(900)); create index wide on t (a, b); create index slim on t (b)",
    );
    expect([sql.match(/900 CHAR/g).length, keys, lost("index")]).toEqual([
      2,
      ["CREATE INDEX slim ON t (b)"],
      ["t.wide"],
    ]);
  });

  test("leaves out and lists what has more than 32 columns", async () => {
    const names = Array.from({ length: 33 }, (_, index) => `c${index}`);
    const columns = names.map((name) => `${name} int`);
    const { keys, lost } = await scriptOf(
      "oracle",
      `create table p (${columns}, primary key (${names})); create table c (${columns}, foreign key (${names}) references p);
      create index many on c (${names})`,
    );
    expect([keys, lost("primary key"), lost("foreign key").length, lost("index")]).toEqual([[], ["p"], 1, ["c.many"]]);
  });

  test("fits for any columns, keys and indexes", () => {
    const type = fc.oneof(
      fc.constantFrom(TEXT, INTEGER, { kind: "binary" }, { kind: "json" }, { kind: "uuid" }, { kind: "duration" }),
      fc.integer({ min: 1, max: 1200 }).map((length) => ({ kind: "text", length })),
    );
    const shapes = fc.array(type, { minLength: 1, maxLength: 32, size: "max" }).chain((types) => {
      const columns = types.map((own, index) => ({ name: `c${index}`, type: own, notNull: true }));
      const list = fc.shuffledSubarray(
        columns.map(({ name }) => name),
        { minLength: 1 },
      );
      return fc.tuple(fc.constant(columns), list, list, list, list);
    });
    fc.assert(
      fc.property(shapes, ([columns, primaryKey, unique, plain, childKey]) => {
        const indexOf = (names, more) => ({ parts: names.map((column) => ({ column })), ...more });
        const { tables } = designed(oracle, [
          { name: "p", columns, primaryKey, indexes: [indexOf(unique, { unique: true }), indexOf(plain)] },
          {
            name: "c",
            columns: columns.map((column) => ({ ...column })),
            primaryKey: childKey,
            foreignKeys: [{ columns: unique, parent: { name: "p" }, parentColumns: unique }],
          },
        ]);
        const [parent, child] = tables;
        for (const table of tables)
          for (const names of [
            table.primaryKey,
            ...table.indexes.map(({ parts }) => parts.map(({ column }) => column)),
          ])
            expect(named(table, names).reduce((sum, column) => sum + bytesOf(column) + 1, 0)).toBeLessThan(6398);
        const [{ columns: own, parentColumns }] = child.foreignKeys;
        expect(named(child, own).map(bytesOf)).toEqual(named(parent, parentColumns).map(bytesOf));
        expect(oracle.tableSql(parent).after.join()).toContain(`("${parentColumns.join('", "')}")`);
      }),
    );
  });

  test("allows an instant and a counter below 1, in a script that reads back", async () => {
    const { url } = await postgres.create(`create table t (at timestamptz primary key,
      n int generated by default as identity (minvalue -9 start with -5)); insert into t values ('2024-03-01 09:30+02')`);
    const path = newPath("out.sql");
    await exportData(url, path, { dialect: "oracle" });
    expect(readFileSync(path, "utf8")).toMatch(/WITH LOCAL TIME ZONE.*START WITH -4 INCREMENT BY 1 MINVALUE -4/s);
    expect((await verify(url, path)).differences).toEqual([]);
  });

  test("stays as it is for a table from Oracle", () => {
    const declared = { engine: "oracle", type: "VARCHAR2(4000 BYTE)" };
    const columns = ["a", "b"].map((name) => ({ name, type: { kind: "text", length: 4000 }, declared }));
    const { tables, lost } = designed(oracle, [{ name: "t", columns, primaryKey: ["a", "b"] }], { engine: "oracle" });
    expect([tables[0].columns.map((column) => column.declared), lost]).toEqual([[declared, declared], []]);
  });
});

describe.each(["oracle", "db2"])("in %s", (dialect) => {
  const suffix = dialect === "db2" ? " EXCLUDE NULL KEYS" : "";

  test("a list of columns is indexed once, by the index that demands most", async () => {
    const { keys, lost } = await scriptOf(
      dialect,
      `create table t (id int primary key, a int not null, b int not null);
      create unique index again on t (id); create index plain on t (a); create unique index strict on t (a desc);
      create unique index twin on t (a); create index ab on t (a, b); create index aab on t (a, a, b); create index ba on t (b, a);
      create table c (a int references t (a))`,
    );
    expect(
      keys
        .filter((sql) => !sql.includes("FOREIGN"))
        .map((sql) => /(UNIQUE |KEY )?\(.*/.exec(sql)[0])
        .sort(),
    ).toEqual(["(a, b)", "(b, a)", "KEY (id)", "UNIQUE (a)"]);
    expect(lost("index")).toHaveLength(4);
  });

  test("a unique key takes partly NULL rows twice, and whole ones once", async () => {
    const { path, keys, lost } = await scriptOf(
      dialect,
      `create table t (a int not null, b int, c int); create unique index abc on t (a, b, c); create unique index one on t (c);
      insert into t values (1, 2, null), (1, 2, null), (1, null, null), (1, null, null), (1, 2, 3)`,
    );
    const parts = ["a", "b", "c"].map((name) => `(CASE WHEN b IS NOT NULL AND c IS NOT NULL THEN ${name} END)`);
    expect([keys.toSorted(), lost("index")]).toEqual([
      [`CREATE UNIQUE INDEX abc ON t (${parts.join(", ")})${suffix}`, `CREATE UNIQUE INDEX one ON t (c)${suffix}`],
      [],
    ]);
    const copy = await sqlite.create();
    await importData(path, copy.url);
    await copy.run("drop index one");
    await expect(async () => copy.run("insert into t values (1, 2, 3)")).rejects.toThrow(/UNIQUE/);
  });

  test("a foreign key finds its parent's key in any order of columns", async () => {
    const { keys } = await scriptOf(
      dialect,
      `create table p (a int not null, b int not null, unique (a, b));
      create table c (x int, y int, foreign key (y, x) references p (b, a))`,
    );
    expect(keys).toEqual([
      expect.stringMatching(/ UNIQUE \(a, b\)$/),
      expect.stringMatching(/FOREIGN KEY \(x, y\) REFERENCES p \(a, b\)$/),
    ]);
  });

  test.each(["firebird", "sqlserver"])("a key from %s, which refuses partly NULL rows too, stays plain", (engine) => {
    const sql = "CREATE UNIQUE INDEX ab ON t (a, b)";
    expect(indexesAgain([sql], engine, dialect)).toEqual([sql + suffix]);
  });
});

describe("a key that may be NULL and is referred to", () => {
  const SETUP = `create table p (a int, b int); create unique index ab on p (a, b);
    create table c (a int, b int, foreign key (a, b) references p (a, b))`;

  test.each(["oracle", "sqlserver"])("stays a constraint in %s, which is listed as stricter", async (dialect) => {
    const { keys, lost } = await scriptOf(dialect, SETUP);
    expect([keys, lost("index")]).toEqual([
      ["ALTER TABLE p ADD CONSTRAINT ab UNIQUE (a, b)", expect.stringContaining("FOREIGN KEY")],
      ["p.ab"],
    ]);
  });

  test("loses its foreign key in Db2, which is listed", async () => {
    const { keys, lost } = await scriptOf("db2", SETUP);
    expect([keys, lost("foreign key")]).toEqual([[expect.stringContaining("CASE WHEN")], ["c.(a, b)"]]);
  });
});

test.each([
  ["db2", ["(a, b)", "(b DESC) EXCLUDE NULL KEYS", "(ABS(a))"]],
  ["oracle", ["(a, b)", "(a, b DESC)"]],
  ["sqlserver", ["(a, b)", "(a, b)", "(b DESC) WHERE a > 0"]],
])("a table from %s keeps its own unique indexes", (engine, definitions) => {
  const indexes = definitions.map((definition, at) => `CREATE UNIQUE INDEX i${at} ON t ${definition}`);
  expect(indexesAgain(indexes, engine, engine)).toEqual(indexes.map((sql) => sql.replace("ABS(a)", "(ABS(a))")));
});

test("a script for SQL Server stores a computed column, and lists a counter that has run out", async () => {
  const { url } =
    await postgres.create(`create table t (id smallint generated by default as identity (start with 32767),
    next int generated always as (id + 1) stored); insert into t default values`);
  const path = newPath("out.sql");
  const { notCarried } = await exportData(url, path, { dialect: "sqlserver" });
  expect(readFileSync(path, "utf8")).toMatch(/\[id\] smallint NOT NULL,\n.* PERSISTED\n/);
  expect(notCarried).toMatchObject([{ kind: "identity", name: "t.id" }]);
});

describe("the actions of foreign keys in SQL Server", () => {
  const tableOf = (name, keys = []) => ({
    name,
    primaryKey: ["id"],
    columns: ["id", ...keys.map((_, index) => `k${index}`)].map((column) => ({ name: column, type: INTEGER })),
    foreignKeys: keys.map(([parent, onDelete, onUpdate], index) => ({
      ...{ name: `${name}_${index}`, columns: [`k${index}`], parent: { name: parent }, parentColumns: ["id"] },
      ...{ onDelete, onUpdate },
    })),
  });
  const lostOf = (tables, options) => designed(sqlserver, tables, options).lost.map(({ name }) => name);
  const down = (parent) => [parent, "CASCADE"];

  test("a script keeps every key, and lists each action that it leaves out", async () => {
    const { keys, lost } = await scriptOf(
      "sqlserver",
      `create table port (id int primary key, hub int references port on delete set null);
      create table trip (start int references port on delete set null on update cascade,
        finish int references port on delete cascade)`,
    );
    expect(keys.flatMap((sql) => /FOREIGN KEY (.*)/.exec(sql)?.[1] ?? []).sort()).toEqual([
      "(finish) REFERENCES port (id) ON DELETE CASCADE",
      "(hub) REFERENCES port (id)",
      "(start) REFERENCES port (id) ON UPDATE CASCADE",
    ]);
    expect(lost("foreign key")).toEqual(["port.(hub) ON DELETE SET NULL", "trip.(start) ON DELETE SET NULL"]);
  });

  test("a diamond loses one side, and two unrelated parents lose nothing", () => {
    const [bottom, top] = [tableOf("d", [down("b"), down("c")]), tableOf("a")];
    const sides = [tableOf("b", [down("a")]), tableOf("c", [down("a")])];
    expect(lostOf([top, ...sides, bottom])).toEqual(["d.d_1 ON DELETE CASCADE"]);
    expect(lostOf([bottom], { outside: sides })).toEqual(["d.d_1 ON DELETE CASCADE"]);
    expect(lostOf([tableOf("b"), tableOf("c"), bottom])).toEqual([]);
  });

  test("a value that is set counts as an update of its table", () => {
    const tables = [
      tableOf("a"),
      tableOf("b", [["a", "SET NULL"]]),
      tableOf("c", [down("a"), ["b", undefined, "CASCADE"]]),
    ];
    expect(lostOf(tables)).toEqual(["b.b_0 ON DELETE SET NULL"]);
    expect(lostOf(tables, { engine: "sqlserver" })).toEqual([]);
  });

  test.each([
    [{ notNull: true }, "SET DEFAULT", "c.c_0 ON UPDATE SET DEFAULT"],
    [{ identity: { next: "1" } }, "CASCADE", "c.c_0 ON UPDATE CASCADE"],
  ])("a column of %j cannot have ON UPDATE %s", (more, action, name) => {
    const child = tableOf("c", [["p", "CASCADE", action]]);
    Object.assign(child.columns[1], more);
    expect(lostOf([tableOf("p"), child])).toEqual([name]);
  });

  /** Whether no table is reached twice from any other, by the keys that have an action for this event. */
  function hasSinglePaths(tables, event) {
    const edges = tables.flatMap(({ name, foreignKeys }) =>
      foreignKeys.filter((key) => key[event]).map(({ parent }) => [parent.name, name]),
    );
    const walk = (name, seen) =>
      !seen.has(name) && seen.add(name) && edges.every(([from, to]) => from !== name || walk(to, seen));
    return tables.every(({ name }) => walk(name, new Set()));
  }
  const NAMES = ["a", "b", "c", "d", "e"];
  const graphs = (...actions) => {
    const action = fc.constantFrom(undefined, ...actions);
    const keys = fc.array(fc.tuple(fc.constantFrom(...NAMES), action, action), { maxLength: 3 });
    return fc.tuple(...NAMES.map((name) => keys.map((own) => tableOf(name, own))));
  };
  const keysOf = (tables) => tables.flatMap(({ foreignKeys }) => foreignKeys);
  const countActions = (tables) => keysOf(tables).flatMap((key) => [key.onDelete, key.onUpdate].filter(Boolean)).length;

  test("any graph keeps its keys, has single paths, and lists what it lost", () => {
    fc.assert(
      fc.property(graphs("CASCADE", "SET NULL", "SET DEFAULT"), (given) => {
        const { tables, lost } = designed(sqlserver, given);
        expect([hasSinglePaths(tables, "onDelete"), hasSinglePaths(tables, "onUpdate")]).toEqual([true, true]);
        expect([keysOf(tables).length, countActions(tables) + lost.length]).toEqual([
          keysOf(given).length,
          countActions(given),
        ]);
      }),
    );
  });

  test("no cascade is lost that could have stayed", () => {
    fc.assert(
      fc.property(graphs("CASCADE"), fc.constantFrom("onDelete", "onUpdate"), (given, event) => {
        const { tables } = designed(sqlserver, given);
        for (const [index, key] of keysOf(tables).entries()) {
          if (key[event] || !keysOf(given)[index][event]) continue;
          key[event] = "CASCADE";
          expect(hasSinglePaths(tables, event)).toBe(false);
          key[event] = undefined;
        }
      }),
    );
  });
});
