import fc from "fast-check";
import { Decimal, Duration, openDatabase, Rational, raw, Time } from "rowhaul";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { failure } from "../support/command.js";
import { IS_LONG } from "../support/engines.js";
import { awkwardText } from "../support/values.js";
import { CONFORMING } from "./engines.js";

const ALL_BYTES = Uint8Array.from({ length: 256 }, (_, byte) => byte);

// The newest servers speak the protocol of those before them.
const TRIED = CONFORMING.filter(({ name }) => IS_LONG || !/^(PostgreSQL 18|MySQL 9)$/.test(name));

describe.each(TRIED)("the binding layer on $name", (engine) => {
  const { types, noTable, selected, fold } = engine;
  const fraction = "123456".slice(0, engine.fractionDigits);
  /** A query of 10 to the given power rows. */
  async function manyRows(power) {
    await db.execute("create table digits (d int)");
    for (let digit = 0; digit < 10; digit++) await db.execute("insert into digits values (?)", digit);
    // With a hash join, MySQL would build the whole product before its first row.
    return `select ${engine.dialect === "mysql" ? "/*+ NO_BNL() */ " : ""}d0.d, 'some text to fill the row' from ${Array.from({ length: power }, (_, n) => `digits d${n}`)}`;
  }
  const one = `select 1${noTable}`;
  let db;
  let server;
  beforeEach(async () => {
    server ??= await engine.create();
    db = await openDatabase(server.url);
    for (const table of ["child", "item", "digits", "t"]) await db.execute(`drop table ${table}`).catch(() => {});
    await db.execute(`create table item (id ${types.bigint} primary key, name ${types.text})`);
  });
  afterEach(() => db.close());
  const all = async (sql, ...values) => (await db.query(sql, ...values)).all();

  describe("values", () => {
    const CASES = [
      [types.bigint, "l", [9007199254740993n, -(2n ** 63n), 2n ** 63n - 1n]],
      ["int", "d", [-(2 ** 31), 2 ** 31 - 1]],
      [types.boolean, "y", [true, false]],
      [types.double, "f", [0.1, 5e-324, -Number.MAX_VALUE, 1e21, 3]],
      [
        types.wideDecimal,
        "n",
        [Decimal.parse(`-${"1234567890123456789012345678".slice(0, engine.decimalDigits - 10)}.0123456789`)],
      ],
      ["decimal(10,2)", "n", [Decimal.parse("12.50")]],
      ["decimal(10,4)", "r", [Rational.parse("3/8")]],
      [types.text, "r", [Rational.parse("-22/7")]],
      [types.date, "t", [Time.parse("2024-03-01"), Time.parse("1000-01-01")]],
      [types.time, "t", [Time.parse(`09:30:00.${"1".padStart(fraction.length, "0")}`)]],
      [types.timestamp, "t", [Time.parse(`2024-03-31T02:30:00.${fraction}`)]],
      [types.instant, "t", [Time.parse("2024-03-01T08:30:00.123456Z")]],
      [types.duration, "u", [Duration.parse("P1Y2M3DT4H5M6.000005S")]],
      [types.text, "v", ["", "NULL", "O'Brien \\ ? 😀"]],
      [types.binary, "b", [new Uint8Array(), ALL_BYTES]],
      [types.json, "s", ['{"n": 9007199254740993}']],
    ].filter(([type]) => type !== undefined);
    const shown = (value) =>
      typeof value === "object" && value !== null && !(value instanceof Uint8Array)
        ? `${value.constructor.name} ${value}`
        : value;

    test.each(CASES)("%s keeps ?%s exactly, however it is bound", async (type, letter, values) => {
      await db.execute(`create table t (a ${type})`);
      const typed = `insert into t (a) values (?${letter})`;
      for (const insert of [
        await db.prepare(typed),
        await db.prepare("insert into t values (?)"),
        db.prepareClient(typed),
      ]) {
        for (const value of [...values.filter(engine.holds), null]) {
          expect(await insert.execute(value)).toBe(1);
          const [[read]] = await (await db.query("select a from t")).bind(`?${letter}`).all();
          expect(shown(read)).toEqual(shown(value));
          const findable = value !== null && type !== types.json;
          expect(
            await (findable ? db.execute(`delete from t where a = ?${letter}`, value) : db.execute("delete from t")),
          ).toBe(1);
        }
      }
    });

    test("without tokens, each column has its own type", async () => {
      await db.execute(
        `create table t (a int, b ${types.boolean}, c decimal(5,2), d ${types.date}, e ${types.double}, f ${types.text})`,
      );
      await db.execute("insert into t values (?, ?, ?, ?, ?, ?)", 1, true, 2.5, "2024-03-01", 4, 42);
      expect((await all("select * from t"))[0].map(shown)).toEqual([
        1n,
        true,
        "Decimal 2.50",
        "Time 2024-03-01",
        4,
        "42",
      ]);
      expect(
        await all(
          `select ${selected("?", types.bigint)} + 1, ${selected("?l", types.bigint)}${noTable}`,
          9007199254740992n,
          -1,
        ),
      ).toEqual([[9007199254740993n, -1n]]);
    });

    test.runIf(types.instant)("an offset or a Date is stored as its instant", async () => {
      await db.execute(`create table t (a ${types.instant})`);
      await db.execute("insert into t values (?t)", Time.parse("2024-03-01T09:30:00+01:00"));
      await db.execute("insert into t values (?)", new Date("2024-03-01T08:30:00Z"));
      expect(await (await db.query("select distinct a from t")).bind("?s").all()).toEqual([["2024-03-01T08:30:00Z"]]);
    });

    test.each([
      ["?d", 2 ** 32],
      ["?d", 1.5],
      ["?d", "1"],
      ["?l", 2 ** 53 + 2],
      ["?l", 2n ** 64n],
      ["?v", 42],
      ["?b", "ab"],
      ["?y", 1],
      ["?f", 1n],
      ["?n", 0.1],
      ["?t", "2024-03-01"],
      ["?", undefined],
      ["?", {}],
      ["?s", "\ud800"],
      ["?s", raw("1")],
    ])("%s refuses %s", async (token, value) => {
      expect(await failure(db.query(`select ${token}${noTable}`, value))).toMatchObject({ code: "VALUE_RANGE" });
    });

    test.each([
      ["int", 2.5],
      ["int", "abc"],
      ["int", "007"],
      [types.bigint, 2n ** 63n],
      [types.boolean, "maybe"],
      [types.double, 9007199254740993n],
      [types.date, Time.parse("2024-03-01T09:30:00")],
      ["decimal(5,2)", Rational.parse("1/3")],
      [types.text, ALL_BYTES],
      ["decimal(5,2)", Decimal.parse("1.00000000000000000001")],
    ])("a column of %s refuses %s", async (type, value) => {
      await db.execute(`create table t (id int, a ${type})`);
      const statements = [
        await db.prepare("insert into t (id, a) values (1, ?)"),
        db.prepareClient(`update "${fold("t")}" set id = 1, a = ? where id = 1`),
      ];
      for (const statement of statements)
        expect(await failure(statement.execute(value))).toMatchObject({
          code: "VALUE_RANGE",
          place: { column: fold("a") },
        });
    });

    test.each([
      ["9007199254740993", "?f"],
      ["9007199254740993", "?d"],
      ["2.5", "?l"],
      ["'abc'", "?n"],
      ["2", "?y"],
      ["1", "?t"],
    ])("%s cannot be read as %s", async (literal, map) => {
      expect(await failure((await db.query(`select ${literal}${noTable}`)).bind(map).all())).toMatchObject({
        code: "VALUE_RANGE",
      });
    });
  });

  describe("statements", () => {
    test("a ? in a string, a name or a comment is left alone", async () => {
      const result = await db.query(`select 'it''s ?l' as "a?", /* ? */ ${selected("?d", "int")} -- ?\n${noTable}`, 1);
      expect([result.columnNames[0], await result.all()]).toEqual(["a?", [["it's ?l", 1n]]]);
    });

    test("binding by position lasts from run to run", async () => {
      const insert = await db.prepare("insert into item values (?l, ?v)");
      expect(await failure(insert.bind(0, 1).execute())).toMatchObject({ code: "USAGE" });
      await insert.bind(1, "same").execute();
      await insert.bind(0, 2).execute();
      expect(await db.execute("update item set name = name where name = ?", "same")).toBe(2);
      expect(() => insert.bind(2, 1)).toThrow(/no parameter 2/);
    });

    test("the engine's most parameters work, and more than 65,535 are a clear error", async () => {
      const count = (length) =>
        db.query(`select count(*) from item where id in (${Array(length).fill("?")})`, ...Array(length).fill(1));
      expect(await (await count(engine.maxParameters)).all()).toEqual([[0n]]);
      expect(await failure(count(65_536))).toMatchObject({ code: "LIMIT" });
    });

    test("a client-side statement takes names and raw SQL, and shows its SQL", async () => {
      const select = db.prepareClient("select 1-?d from ?i where name like '%?e%' order by id ?s");
      await db.execute("insert into item values (1, ?)", "O'Brien");
      expect(select.toSql(-2, fold("item"), "'B", raw("desc")).replaceAll("`", '"')).toBe(
        `select 1- (-2) from "${fold("item")}" where name like '%''B%' order by id desc`,
      );
      expect(await (await select.query(-2, fold("item"), "'B", raw("desc"))).all()).toEqual([[3n]]);
      expect(await (await db.prepareClient(`select ?s${noTable}`).query("1; drop table item")).all()).toEqual([
        ["1; drop table item"],
      ]);
      expect(() => db.format("select ?s ?v", raw("1 -- "), "x")).toThrow(/ends inside/);
      expect(
        await (await (await db.prepare(db.format("select id from ?i where id = ??l", fold("item")))).query(1)).all(),
      ).toEqual([[1n]]);
    });

    test.each([one, ...engine.stringModes])("any text stays text after %s", async (mode) => {
      await db.execute(mode);
      const statement = db.prepareClient(`select ?v as ?i, ?e, ?s, '<?e>', ?a, ?f${noTable}`);
      const doubles = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
      const hostile = fc.oneof(
        awkwardText,
        fc.string({ unit: fc.constantFrom("'", "\\", '"', "`", "--", "/*", "$$", "?e", "#", "\x1a", "¿") }),
      );
      await fc.assert(
        fc.asyncProperty(hostile, fc.uint8Array(), doubles, async (text, bytes, float) => {
          const name = `a${text.replaceAll("😀", "")}z`;
          const result = await statement.query(text, name, text, text, text, bytes, float);
          expect([result.columnNames[0], await result.all()]).toEqual([
            name,
            [[text, text, text, `<${text}>`, bytes, float]],
          ]);
        }),
        { numRuns: IS_LONG ? 300 : 80 },
      );
    });
  });

  describe("results", () => {
    test("fetch, isNull and typed columns", async () => {
      await db.execute("insert into item values (7, null)");
      const result = await db.query("select id, name from item");
      expect([result.columnCount, result.columnNames]).toEqual([2, ["id", "name"].map(fold)]);
      expect(() => result.column(0)).toThrow(/no current row/);
      expect(await result.fetch()).toBe(true);
      expect([
        result.isNull(0),
        result.isNull(fold("name")),
        result.column(0, "?d"),
        result.column(0, "?s"),
        result.column(1, "?s"),
      ]).toEqual([false, true, 7, "7", null]);
      const defaults = [..."dlfysnrtu"].map((letter) => String(result.columnOrDefault(1, `?${letter}`)));
      expect(defaults).toEqual([
        "0",
        "0",
        "0",
        "false",
        "",
        "0",
        String(Rational.parse("0")),
        "0000-01-01T00:00:00",
        "PT0S",
      ]);
      expect(() => result.column(2)).toThrow(/no column/);
      expect(await result.fetch()).toBe(false);
      expect(await (await db.query("select * from item")).bindOrDefault("?d?ps").fetch()).toEqual([7, ""]);
      expect((await db.query("delete from item")).columnCount).toBe(0);
    });

    test("a result of ten billion rows streams, and can be left", async () => {
      let seen = 0;
      for await (const _ of await db.query(await manyRows(10))) if (++seen === 3 * 10 ** (engine.rowsPower - 1)) break;
      expect(await all(one)).toEqual([[1n]]);
    });

    test("other statements may run while a result is open", async () => {
      let seen = 0;
      const power = IS_LONG || !/ 18| 9|ODBC|Firebird/.test(engine.name) ? engine.rowsPower : 4;
      const count = 10 ** power;
      for await (const [, text] of await db.query(await manyRows(power))) {
        if (seen++ % (count / 5) === 0) await db.execute("insert into item values (?, ?)", seen, text);
      }
      expect([seen, await all("select count(*) from item")]).toEqual([count, [[5n]]]);
    });

    test("calls that overlap run in order", async () => {
      const insert = await db.prepare("insert into item values (?, 'x')");
      const [, , count] = await Promise.all([insert.execute(1), insert.execute(2), all("select count(*) from item")]);
      expect(count).toEqual([[2n]]);
    });
  });

  describe("transactions", () => {
    const add = (id) => db.execute("insert into item values (?, 'x')", id);
    const ids = async () => (await server.rows("select id from item order by id")).flat();

    test("commit, rollback and savepoints", async () => {
      await db.begin();
      await add(1);
      await db.savepoint("it's");
      await add(2);
      await db.rollbackTo("it's");
      await db.release("it's");
      await db.commit();
      await db.begin();
      await add(3);
      await db.rollback();
      expect([await ids(), (await failure(db.commit())).code]).toEqual([["1"], "USAGE"]);
    });

    test("transaction nests, and those that overlap stay apart", async () => {
      const failing = (id) => failure(db.transaction(() => add(id).then(() => add(id))));
      const outer = db.transaction(async () => [await add(1), (await failing(2)).kind, await add(3)]);
      expect(await Promise.all([outer, failing(4)])).toMatchObject([[1, "unique", 1], { kind: "unique" }]);
      expect([await ids(), db.inTransaction]).toEqual([["1", "3"], false]);
    });
  });

  test.each([
    ["insert into item values (1, 'b')", "unique"],
    ["insert into child values (9)", "foreign-key"],
    ["insert into child values (null)", "not-null"],
    ["selec 1", "syntax"],
    [`${one}; ${one}`, "syntax"],
    ["select * from nowhere", "missing"],
  ])("%s is an error of kind %s, with the engine's code", async (sql, kind) => {
    await db.execute(
      `create table child (item_id ${types.bigint} not null, foreign key (item_id) references item (id))`,
    );
    await db.execute("insert into item values (1, 'a')");
    const error = await failure(db.execute(sql));
    expect(error).toMatchObject({ name: "DatabaseError", kind });
    if (!sql.includes(";")) expect(error.engineCode).toMatch(/\w+/);
    expect(await all(one)).toEqual([[1n]]);
  });

  test("statements outlive a reconnect, and nothing outlives close", async () => {
    const select = await db.prepare("select count(*) from item");
    await db.begin();
    await db.execute("insert into item values (1, 'x')");
    await db.disconnect();
    expect([db.isConnected, (await failure(select.query())).kind]).toEqual([false, "connection"]);
    await db.connect();
    await db.reconnect();
    expect(await (await select.query()).all()).toEqual([[0n]]);
    const open = await db.query(await manyRows(10));
    await db.close();
    for (const use of [() => open.fetch(), () => select.query(), () => db.execute("select 1"), () => db.connect()]) {
      expect(await failure(use())).toMatchObject({ code: "CLOSED" });
    }
  });
});
