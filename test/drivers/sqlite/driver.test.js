import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { dialect } from "../../../drivers/sqlite/dialect.js";
import { exportData, importData } from "../../../src/index.js";
import { connect, parseAddress } from "../../../src/registry/drivers.js";
import { batchesOf } from "../../support/batches.js";
import { csvOf, failure, typesOf } from "../../support/command.js";
import { sqlite } from "../../support/engines.js";
import { fileOf, newPath } from "../../support/files.js";
import { TYPED_VALUES } from "../../support/values.js";

describe("a column is read as what it holds, and comes back the same", () => {
  // The odd value comes after the rows that are sampled.
  test.each([
    ["int", "1", "5000000000", "integer"],
    ["int", "1", "1.5", "decimal"],
    ["integer", "1", "'n/a'", "native(sqlite, any)"],
    ["boolean", "1", "2", "integer"],
    ["varchar(3)", "'abc'", "'abcd'", "text"],
    ["varchar(3)", "'abc'", "'a' || char(0) || 'bcd'", "text"],
    ["decimal(5,2)", "1.25", "999.99", "decimal(5,2)"],
    ["decimal(5,2)", "1.25", "1000.5", "decimal"],
    ["decimal(5,2)", "1.25", "0.1 + 0.2", "decimal"],
    ["numeric", "1", "1e300", "decimal"],
    ["numeric", "1", "-9e999", "decimal"],
    ["date", "'2024-03-01'", "'2024-02-30'", "text"],
    ["datetime", "'2024-03-01 09:30:00'", "'2024-03-01 09:30:01.5'", "timestamp"],
    ["datetime", "'2024-03-01 09:30:00'", "'2024-03-01 24:00:00'", "text"],
    ["datetime", "'2024-03-01 09:30:00'", "'2024-03-01T09:30:00'", "text"],
    ["datetime", "'2024-03-01T09:30:00.000Z'", "'2024-03-01T09:30:00.120Z'", "timestamp with zone"],
    ["datetime", "1709285400", "0", "integer"],
    ["blob", "x'00'", "'text'", "native(sqlite, any)"],
    ["", "1", "1.0", "decimal"],
    ["", "42", "'42'), ('''42'''), (x''), ('x'''''), (4.0), (-0.0), (''), ('042'", "native(sqlite, any)"],
    ["real", "0.1", "9e999", "float"],
    ["text", "'a'", "char(65533)", "text"],
  ])("%s with %s and then %s", async (declared, usual, odd, type) => {
    const db = await sqlite.create(`
      create table t (a ${declared});
      with recursive n(i) as (select 1 union all select i + 1 from n where i < 1500) insert into t select ${usual} from n;
      insert into t values (${odd})`);
    const [path, copy] = [newPath("a.zip"), await sqlite.create()];
    expect(typesOf(await exportData(db.url, path)).a).toBe(type);
    await importData(path, copy.url);
    for (const sql of ["select a from t", "select upper(type) from pragma_table_info('t')"])
      expect(await copy.values(sql)).toEqual(await db.values(sql));
  });
});

test("text that is not UTF-8 is refused with its row", async () => {
  const db = await sqlite.create("create table t (a text); insert into t values ('ok'), (cast(x'636166e9' as text))");
  expect(await failure(csvOf(db.url))).toMatchObject({
    code: "BAD_ENCODING",
    place: { table: "t", row: 2, column: "a" },
  });
});

test.each([
  ["a decimal(30,20)", "0.12345678901234567891"],
  ["a json", "1.10"],
  ["a real", "NaN"],
  ["a real", "9007199254740993"],
  ["a integer primary key", ""],
])("a value that SQLite would alter is refused: %s with %j", async (column, value) => {
  const db = await sqlite.create(`create table t (${column})`);
  expect(await failure(importData(fileOf("t.csv", `a\n${value}\n1\n`), db.url))).toMatchObject({
    code: "VALUE_RANGE",
    place: { line: 2, column: "a" },
  });
});

test("a table's own conflict clause cannot drop rows", async () => {
  const db = await sqlite.create("create table t (a int unique on conflict ignore)");
  expect(await failure(importData(fileOf("t.csv", "a\n1\n1\n"), db.url))).toMatchObject({ kind: "unique" });
});

test("appended times are spelt like those in the table", async () => {
  const db = await sqlite.create("create table t (a datetime); insert into t values ('2024-03-01T09:30:00.000')");
  await importData(fileOf("t.csv", "a\n2024-03-02 10:00:00\n"), db.url, { ifExists: "append" });
  expect(await db.rows("select max(a) from t")).toEqual([["2024-03-02T10:00:00.000"]]);
});

test("names that differ only in case are made distinct", async () => {
  const summary = await importData(fileOf("sqlite_t.csv", "id,ID\n1,2\n"), (await sqlite.create()).url);
  expect([summary.tables[0].name, Object.keys(typesOf(summary)), summary.warnings.length]).toEqual([
    "_sqlite_t",
    ["id", "ID_2"],
    2,
  ]);
});

test("text that is not UTF-16 is refused in a UTF-16 database", async () => {
  const db = await sqlite.create(
    "pragma encoding = 'UTF-16le'; create table t (a text); insert into t values ('😀'), (cast(x'410000d84200' as text))",
  );
  expect(await failure(csvOf(db.url))).toMatchObject({ code: "BAD_ENCODING", place: { row: 2 } });
});

test.each(["fe", "ff", "61fe", "fd"])("the invalid text %s is never read as something else", async (hex) => {
  const db = await sqlite.create(`create table t (a text, b int);
    with recursive n(i) as (select 1 union all select i + 1 from n where i < 1500) insert into t select iif(i % 2, '', null), i from n;
    insert into t values (cast(x'${hex}' as text), 0)`);
  expect(await failure(csvOf(db.url))).toMatchObject({ code: "BAD_ENCODING", place: { table: "t", column: "a" } });
});

test("a large batch is stored exactly as its rows are one by one", async () => {
  const packable = TYPED_VALUES.filter(({ type }) => !["float", "binary"].includes(type.kind));
  const columns = packable.map(({ type }, index) => ({ name: `c${index}`, type }));
  const odd = (text, { type }) =>
    type.kind === "text" && !type.length
      ? text?.concat("\0".repeat(text.length * 40))
      : text?.replace(/^(-?\d{17})\d+$/, "$1");
  const rows = fc
    .sample(fc.tuple(...packable.map(({ values }) => fc.option(values))), 600)
    .map((row) => row.map((text, index) => odd(text, columns[index]) ?? null));
  const stored = [];
  for (const rowsInBatch of [600, 1]) {
    const database = await sqlite.create(
      `create table t (${columns.map((column) => `${column.name} ${dialect.storeColumn(column, { columns }).sql}`)})`,
    );
    const connection = await connect(parseAddress(database.url), { purpose: "load" });
    const table = {
      name: "t",
      columns: columns.map((column) => ({
        ...column,
        declared: { engine: "sqlite", type: dialect.storeColumn(column, { columns }).sql },
      })),
    };
    await connection.begin("write");
    expect(await connection.bulk.load({ table, isNew: true }, batchesOf(rows, columns.length, rowsInBatch))).toBe(600);
    await connection.commit().finally(() => connection.close());
    stored.push(await database.values("select * from t"));
  }
  expect(stored[0]).toEqual(stored[1]);
});

test("a table that hides the function of the fast path does not stop a load", async () => {
  const { url, rows } = await sqlite.create("create table jsonb_each (n int)");
  await importData(fileOf("t.csv", `id,s\n${"1,a\n".repeat(300)}`), url);
  expect(await rows("select count(*) from t")).toEqual([["300"]]);
});

test("an upsert by a key without an index does not compare every pair of rows", async () => {
  const rowsFrom = (first) =>
    fileOf("t.csv", `id,n\n${Array.from({ length: 60_000 }, (_, n) => `${first + n},${first}\n`).join("")}`);
  const { url, rows } = await sqlite.create();
  await importData(rowsFrom(0), url);
  const started = performance.now();
  await importData(rowsFrom(30_000), url, { ifExists: "upsert", key: "id" });
  expect(performance.now() - started).toBeLessThan(15_000);
  expect(await rows("select n, count(*) from t group by 1")).toEqual([
    ["0", "30000"],
    ["30000", "60000"],
  ]);
});
