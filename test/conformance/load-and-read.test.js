import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { NamePool } from "../../src/database/design/name-pool.js";
import { designTable } from "../../src/database/design/table-plan.js";
import { Translation } from "../../src/database/design/translation.js";
import { insertRows, loadRows } from "../../src/database/generic-loader.js";
import { queryRows, readRows } from "../../src/database/generic-reader.js";
import { connect, parseAddress } from "../../src/registry/drivers.js";
import { Report } from "../../src/table/report.js";
import { batchesOf, rowsOf } from "../support/batches.js";
import { failure } from "../support/command.js";
import { IS_LONG } from "../support/engines.js";
import { tablesWithin } from "../support/values.js";
import { CONFORMING } from "./engines.js";

const LOADERS = {
  bulk: (connection, table, batches) => loadRows(connection, { table, isNew: false }, batches),
  generic: insertRows,
};
const INTEGER = { kind: "integer", bits: 32 };

describe.each(CONFORMING)("$name", (engine) => {
  async function connected(work, setup) {
    const connection = await connect(parseAddress((await engine.create(setup)).url), { purpose: "load" });
    await work(connection).finally(() => connection.close());
  }

  const withEngineDigits = (type) =>
    /^time(stamp)?$/.test(type.kind) && engine.fractionDigits < 6
      ? { ...type, precision: engine.fractionDigits }
      : type;

  async function create(connection, columns) {
    const [{ dialect }, report] = [connection, new Report()];
    const table = designTable(
      { name: "t", columns },
      new Translation({ tables: [] }, undefined, dialect, report),
      new NamePool(dialect, report),
    );
    const { before } = dialect.tableSql(table);
    await connection.execute(`drop table ${dialect.quoteName("t")}`).catch(() => {});
    for (const sql of before) await connection.execute(sql);
    await connection.begin("write");
    return table;
  }

  describe.each(Object.keys(LOADERS))("the %s loader", (loader) => {
    test("stores any table so that both readers give it back", () =>
      connected((connection) =>
        fc.assert(
          fc.asyncProperty(tablesWithin(engine), async ({ columns, rows }) => {
            const table = await create(connection, columns);
            expect(await LOADERS[loader](connection, table, batchesOf(rows, columns.length, 60))).toBe(rows.length);
            await connection.commit();
            await connection.begin("read");
            const [selection] = await connection.schema.describeTables([{ name: "t" }], { readsValues: true });
            expect(selection.table.columns.map(({ type }) => type)).toEqual(
              table.columns.map(({ type }) => withEngineDigits(type)),
            );
            for (const read of [readRows, queryRows]) expect(await rowsOf(read(connection, selection))).toEqual(rows);
            await connection.rollback();
          }),
          { numRuns: IS_LONG ? 40 : 8, endOnFailure: true },
        ),
      ));

    test("names the row that the database refuses", () =>
      connected(async (connection) => {
        await connection.begin("write");
        const rows = Array.from({ length: 900 }, (_, index) => [String(index === 776 ? 5 : index)]);
        const error = await failure(
          LOADERS[loader](connection, await connection.schema.findTable({ name: "t" }), batchesOf(rows, 1, 700)),
        );
        expect(error).toMatchObject({ kind: "unique", place: { row: 777 } });
      }, "create table t (id int unique)"));

    test("stays below the engine's limit on parameters", () =>
      connected(async (connection) => {
        const columns = Array.from({ length: engine.mostColumns }, (_, index) => ({
          name: `c${index}`,
          type: INTEGER,
        }));
        const rows = Array.from({ length: 100 }, () => columns.map(() => "1"));
        expect(
          await LOADERS[loader](connection, await create(connection, columns), batchesOf(rows, columns.length, 100)),
        ).toBe(100);
      }));
  });

  test("a reader that stops early leaves the connection usable", () =>
    connected(async (connection) => {
      const numbered = await create(connection, [{ name: "i", type: INTEGER }]);
      await insertRows(connection, numbered, batchesOf(Array(110).fill(["1"]), 1, 110));
      await connection.commit();
      await connection.begin("read");
      const name = connection.dialect.quoteName;
      const numbers = `select a.${name("i")}, '${"some text ".repeat(20)}' as t from ${name("t")} a, ${name("t")} b`;
      const selection = await connection.schema.describeQuery("n", numbers, new Report());
      const one = await connection.schema.describeQuery("one", `select 1 as one${engine.noTable}`, new Report());
      for (const read of [readRows, queryRows]) {
        for await (const batch of read(connection, selection)) if (batch.rowCount > 0) break;
        expect(await rowsOf(read(connection, one))).toEqual([["1"]]);
      }
    }));
});
