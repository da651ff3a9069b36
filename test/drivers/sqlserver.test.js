// No server takes part. Values go through the client's own encoders and parsers, and SQL is checked as text.
import { once } from "node:events";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { driver as sqliteDriver } from "../../drivers/sqlite/connection.js";
import { BulkFormat } from "../../drivers/sqlserver/bulk-format.js";
import { loadClient } from "../../drivers/sqlserver/client.js";
import { COLUMNS, columnOf, readSql, reseedSql, resultColumnOf } from "../../drivers/sqlserver/columns.js";
import { driver } from "../../drivers/sqlserver/connection.js";
import { checkOf, indexPartsOf } from "../../drivers/sqlserver/constraints.js";
import { typeOf } from "../../drivers/sqlserver/dialect.js";
import { sqlServerError } from "../../drivers/sqlserver/errors.js";
import { suspendedKeysOf } from "../../drivers/sqlserver/foreign-keys.js";
import { SqlServerIntrospection } from "../../drivers/sqlserver/introspection.js";
import { objectOf } from "../../drivers/sqlserver/objects.js";
import { bind } from "../../drivers/sqlserver/parameters.js";
import { beginSql, scopeOf } from "../../drivers/sqlserver/scope.js";
import { writer } from "../../drivers/sqlserver/script.js";
import { checkingDialect, scratchTableSql, serverDialect } from "../../drivers/sqlserver/server-dialect.js";
import { clientSettings } from "../../drivers/sqlserver/settings.js";
import {
  mayWrite,
  nullInliner,
  refuseSecondStatement,
  refuseStrayDefinition,
} from "../../drivers/sqlserver/statement-text.js";
import { surveyOf, surveySql } from "../../drivers/sqlserver/survey.js";
import { cellOf } from "../../drivers/sqlserver/values.js";
import { passingType, wireTypeOf } from "../../drivers/sqlserver/wire-types.js";
import { parseServerUrl } from "../../src/database/address.js";
import { NamePool } from "../../src/database/design/name-pool.js";
import { designTable } from "../../src/database/design/table-plan.js";
import { Translation } from "../../src/database/design/translation.js";
import { parseAddress } from "../../src/registry/drivers.js";
import { upsertRows } from "../../src/sinks/database/upsert.js";
import { Report } from "../../src/table/report.js";
import { batchesOf } from "../support/batches.js";
import { failure } from "../support/command.js";
import { sqlite } from "../support/engines.js";
import { anyTable } from "../support/values.js";

const require = createRequire(import.meta.url);
const { Collation } = require("tedious/lib/collation.js");
const RpcPayload = require("tedious/lib/rpcrequest-payload.js");
const StreamParser = require("tedious/lib/token/stream-parser.js");
const { tedious, exactOptions } = await loadClient();

const LATIN = new Collation(0x409, 13, 0, 52);
const JAPANESE = new Collation(0x411, 13, 0, 0);
const UTF8 = new Collation(0x409, 0x4d, 2, 0);
const address = (rest) => parseServerUrl("sqlserver", rest);
const column = (name, type, more) => ({ name, type: typeOf(type), declared: { engine: "sqlserver", type }, ...more });
const thrown = (work) => failure(Promise.resolve().then(work));

/** A client that is never connected. */
function clientWith(options) {
  const settings = clientSettings(address("u:p@127.0.0.1/d"), {});
  return new tedious.Connection({ ...settings, options: { ...settings.options, ...options } });
}
const exact = clientWith(exactOptions);

function formatOf(columns, { collation = LATIN, flags = 1 } = {}) {
  const fields = columns.map(({ declared }) => ({
    flags,
    collation: /char/.test(declared.type) ? collation : undefined,
  }));
  return BulkFormat.of({ name: "t", columns }, fields);
}

/** A bulk load is sent in the tokens of a result, so the client's parser can read what its bulk load writes. */
async function throughBulkLoad(columns, rows, { reader = exact, chunkBytes = 61, ...fields } = {}) {
  const format = formatOf(columns, fields);
  const load = exact.newBulkLoad("", () => {});
  format.shape(load);
  for await (const batch of batchesOf(rows, columns.length))
    for (const row of format.rowsOf(batch)) load.rowToPacketTransform.write(row);
  const bytes = Buffer.concat(await load.rowToPacketTransform.end().toArray());
  const chunks = Array.from({ length: Math.ceil(bytes.length / chunkBytes) }, (_, index) =>
    bytes.subarray(index * chunkBytes, (index + 1) * chunkBytes),
  );
  const parsed = [];
  for await (const token of StreamParser.parseTokens(chunks, reader.debug, reader.config.options))
    if (token.name === "ROW") parsed.push(token.columns);
  return parsed;
}
const textsOf = (rows) => rows.map((row) => row.map(({ value, metadata }) => cellOf(value, metadata)?.text ?? null));
const comesBack = async (type, texts, options) => {
  const rows = [...texts, null].map((text) => [text]);
  expect(textsOf(await throughBulkLoad([column("a", type)], rows, options))).toEqual(rows);
};

function designed(table, engine) {
  const report = new Report();
  const translation = new Translation({ engine, tables: [table] }, undefined, serverDialect, report);
  return designTable(table, translation, new NamePool(serverDialect, report));
}

describe("values", () => {
  test.each([
    ["bit", ["true", "false"]],
    ["tinyint", ["0", "255"]],
    ["smallint", ["-32768", "32767"]],
    ["bigint", ["-9223372036854775808", "9007199254740993"]],
    ["decimal(38,0)", ["9".repeat(38), `-${"9".repeat(38)}`, "0"]],
    ["numeric(5,5)", ["0.00001", "-0.99999"]],
    ["money", ["922337203685477.5807", "-922337203685477.5808", "-0.0001"]],
    ["smallmoney", ["-214748.3648", "214748.3647"]],
    ["real", ["0.1", "3.4028235e+38", "0"]],
    ["float", ["0.1", "-1.7976931348623157e+308", "2.2250738585072014e-308"]],
    ["date", ["0001-01-01", "1582-10-10", "9999-12-31"]],
    ["time(0)", ["00:00:00", "23:59:50"]],
    ["time(7)", ["23:59:59.9999999", "00:00:00.0000001"]],
    ["datetime2", ["0001-01-01T00:00:00", "9999-12-31T23:59:59.9999999", "2024-03-31T02:30:00.1"]],
    ["datetimeoffset(7)", ["2024-03-01T08:30:00.1234567Z", "0001-01-01T00:00:00Z"]],
    ["datetime", ["1753-01-01T00:00:00.003", "9999-12-31T23:59:59.997", "2024-03-01T09:30:00.01"]],
    ["smalldatetime", ["1900-01-01T00:00:00", "2079-06-06T23:59:00"]],
    ["uniqueidentifier", ["00112233-4455-6677-8899-aabbccddeeff"]],
    ["nvarchar(4)", ["", "a😀 ", "\ufeff\0"]],
    ["[nvarchar](max)", ["", "é".repeat(9000)]],
    ["varchar(3) COLLATE X", ["", "€é\u0081"]],
    ["varchar(max)", ["", "ÿ".repeat(9000)]],
    ["binary(2)", ["\\x00ff"]],
    ["varbinary(max)", ["\\x", "\\x0000"]],
  ])("%s keeps its edge cases", (type, texts) => comesBack(type, texts));

  test("text keeps its byte order mark in UTF-8, and its characters in a code page of two bytes", async () => {
    await comesBack("varchar(max)", ["\ufeff😀\ufffd"], { collation: UTF8 });
    await comesBack("varchar(4)", ["日本"], { collation: JAPANESE });
  });

  test("any decimal keeps every digit", () => {
    const decimals = fc
      .integer({ min: 2, max: 38 })
      .chain((precision) =>
        fc.tuple(
          fc.constant(precision),
          fc.integer({ min: 1, max: precision - 1 }),
          fc.bigInt({ min: 1n, max: 10n ** BigInt(precision) - 1n }),
        ),
      );
    return fc.assert(
      fc.asyncProperty(decimals, ([precision, scale, value]) => {
        const digits = String(value).padStart(scale + 1, "0");
        const text = `${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
        return comesBack(`decimal(${precision},${scale})`, [text, `-${text}`]);
      }),
    );
  });

  const anyDate = fc.date({ min: new Date("0001-01-01Z"), max: new Date("9999-12-31T23:59:59Z"), noInvalidDate: true });

  test("any time keeps every digit at every scale", () =>
    fc.assert(
      fc.asyncProperty(anyDate, fc.nat(7), fc.nat(9_999_999), async (date, scale, ticks) => {
        const fraction = `.${String(ticks).padStart(7, "0").slice(0, scale)}`.replace(/\.?0*$/, "");
        const text = date.toISOString().slice(0, 19) + fraction;
        await comesBack(`datetime2(${scale})`, [text]);
        await comesBack(`datetimeoffset(${scale})`, [`${text}Z`]);
        await comesBack(`time(${scale})`, [text.slice(11)]);
      }),
    ));

  test("any table of the shared types comes back, or a value is refused", async () => {
    let kept = 0;
    await fc.assert(
      fc.asyncProperty(anyTable, async ({ columns, rows }) => {
        fc.pre(rows.length > 0);
        const read = await throughBulkLoad(designed({ name: "t", columns }).columns, rows).catch((error) => error);
        if (read instanceof Error) return void expect(read.code).toBe("VALUE_RANGE");
        expect(textsOf(read)).toEqual(rows);
        kept++;
      }),
    );
    expect(kept).toBeGreaterThan(30);
  });

  test.each([
    ["int", "Int", "-7", -7],
    ["decimal(10,2)", "Decimal", "-12.50", -12.5, { precision: 10, scale: 2 }],
    ["money", "Money", "-12.5", -12.5],
    ["float", "Float", "0.1", 0.1],
    ["date", "Date", "2024-03-01", new Date("2024-03-01Z")],
    ["datetime", "DateTime", "2024-03-01T09:30:00.007", new Date("2024-03-01T09:30:00.007Z")],
    ["datetime2(3)", "DateTime2", "2024-03-01T09:30:00.123", new Date("2024-03-01T09:30:00.123Z"), { scale: 3 }],
    ["uniqueidentifier", "UniqueIdentifier", "00112233-4455-6677-8899-aabbccddeeff"],
    ["nvarchar(9)", "NVarChar", "é😀", undefined, { length: 9 }],
    ["nvarchar(max)", "NVarChar", "é😀", undefined, { length: Number.POSITIVE_INFINITY }],
  ])("a parameter of %s has the bytes that the client would send", (sql, name, text, value = text, sizes = {}) => {
    const sent = (parameter) =>
      Buffer.concat([
        ...new RpcPayload(10, [{ name: "p0", ...parameter }], Buffer.alloc(8), exact.config.options, LATIN),
      ]);
    const { type, bytes } = bind("p0", { kind: "text", text, column: column("a", sql) }, LATIN);
    expect(sent({ type: passingType(type), value: bytes })).toEqual(
      sent({ type: tedious.TYPES[name], value, ...sizes }),
    );
  });

  test.each([
    ["tinyint", "-1"],
    ["decimal(5,2)", "1.005"],
    ["decimal(5,2)", "NaN"],
    ["money", "922337203685477.5808"],
    ["real", "0.1234567891"],
    ["float", "Infinity"],
    ["float", "-0"],
    ["float", "5e-324"],
    ["date", "0000-01-01"],
    ["date", "infinity"],
    ["time(7)", "24:00:00"],
    ["datetime2(6)", "2024-03-01T09:30:00.1234567"],
    ["datetime2(7)", "2024-03-01T09:30:00.12345678"],
    ["datetime", "2024-03-01T09:30:00.001"],
    ["datetime", "1752-12-31T00:00:00"],
    ["smalldatetime", "2024-03-01T09:30:01"],
    ["smalldatetime", "2079-06-07T00:00:00"],
    ["nvarchar(2)", "a😀"],
    ["nvarchar(2)", "ab "],
    ["varchar(9)", "Łódź"],
    ["text COLLATE X", "😀"],
    ["varchar(3)", "éé", UTF8],
    ["varchar(9)", "é", JAPANESE],
    ["binary(2)", "\\x01"],
    ["varbinary(1)", "\\x0100"],
  ])("%s refuses %s as a parameter and as a literal", async (type, text, collation = LATIN) => {
    const value = { kind: typeOf(type).kind, text, column: column("a", type) };
    for (const use of [() => bind("p0", value, collation), () => checkingDialect(() => collation).literal(value)])
      expect(await thrown(use)).toMatchObject({ code: "VALUE_RANGE", place: { column: "a" } });
  });

  test.each([
    ["integer", "-1", "bigint"],
    ["integer", "9223372036854775808", "decimal(19,0)"],
    ["decimal", "-12.50", "decimal(4,2)"],
    ["timestamptz", "2024-03-01T08:30:00Z", "datetimeoffset(6)"],
    ["json", "{}", "nvarchar(4000)"],
    ["text", "a".repeat(4001), "nvarchar(max)"],
    ["binary", `\\x${"00".repeat(8000)}`, "varbinary(8000)"],
    ["binary", `\\x${"00".repeat(8001)}`, "varbinary(max)"],
  ])("a parameter without a column gets a type that holds it (%#)", (kind, text, sql) => {
    expect(bind("p0", { kind, text }, LATIN).type.sql).toBe(sql);
  });

  test("an offset is sent with its instant", async () => {
    const text = "2024-03-01T00:30:00.1234567+01:00";
    expect(wireTypeOf("datetimeoffset").encode(text).subarray(-2).readInt16LE()).toBe(60);
    expect(textsOf(await throughBulkLoad([column("a", "datetimeoffset")], [[text]]))).toEqual([
      ["2024-02-29T23:30:00.1234567Z"],
    ]);
  });

  test("what cannot be read exactly is an error", async () => {
    const [[fine, bytes]] = await throughBulkLoad(
      [column("a", "time(7)"), column("b", "varchar(1)")],
      [["09:30:00.1234567", "é"]],
    );
    const reads = [
      () => cellOf(fine.value, fine.metadata, { kind: "time" }),
      () => cellOf(bytes.value, { ...bytes.metadata, collation: UTF8 }),
      () => cellOf("\ud800", { type: tedious.TYPES.NVarChar }),
      () => cellOf(1, { type: tedious.TYPES.Variant }),
    ];
    const codes = (await Promise.all(reads.map(thrown))).map(({ code }) => code);
    expect(codes).toEqual(["VALUE_RANGE", "BAD_ENCODING", "BAD_ENCODING", "UNSUPPORTED"]);
  });

  test("a program's own connections still get doubles, and a double is never taken for a decimal", async () => {
    const [[cell]] = await throughBulkLoad([column("a", "decimal(5,2)")], [["1.25"]], { reader: clientWith({}) });
    expect(cell.value).toBe(1.25);
    expect(await thrown(() => cellOf(cell.value, cell.metadata))).toMatchObject({ code: "UNSUPPORTED" });
  });
});

describe("a bulk load", () => {
  test("quotes its names, and keeps constraints, triggers and NULLs", () => {
    const load = exact.newBulkLoad("", () => {});
    formatOf([column("a]b", "int"), column("c", "varchar(5) COLLATE Greek_BIN2")]).shape(load);
    expect(load.getBulkInsertSql()).toBe(
      "INSERT BULK [t] ([a]]b] int, [c] varchar(5) COLLATE Greek_BIN2) WITH (CHECK_CONSTRAINTS, FIRE_TRIGGERS, KEEP_NULLS)",
    );
  });

  test("marks an identity, and names the row of a NULL that it cannot take", async () => {
    const loaded = (rows) => throughBulkLoad([column("id", "int")], rows, { flags: 0x10 });
    expect((await loaded([["1"]]))[0][0].metadata.flags & 0x11).toBe(0x10);
    expect(await failure(loaded([["1"], [null]]))).toMatchObject({ kind: "not-null", place: { row: 2, column: "id" } });
  });

  test.each(["xml", "ntext", "image", "geography", "hierarchyid", "sql_variant"])("leaves %s to inserts", (type) => {
    expect(formatOf([column("a", "int"), column("b", type)])).toBeUndefined();
  });
});

describe("the catalog", () => {
  const row = (more) => ({ name: "a", bytes: "8", digits: "10", scale: "2", isNullable: "true", ...more });
  const indexRow = (name, columnName, more) => ({
    ...{ name, columnName, kind: "NONCLUSTERED", isPrimary: "false", isUnique: "true" },
    ...{ isConstraint: "false", isDescending: "false", isIncluded: "false", ...more },
  });

  test.each([
    [{ type: "nvarchar", collation: "Greek_BIN2" }, "nvarchar(4) COLLATE Greek_BIN2", { kind: "text", length: 4 }],
    [{ type: "varchar", bytes: "-1" }, "varchar(max)", { kind: "text" }],
    [{ type: "numeric" }, "numeric(10,2)", { kind: "decimal", precision: 10, scale: 2 }],
    [{ type: "datetimeoffset" }, "datetimeoffset(2)", { kind: "timestamptz", precision: 2 }],
    [{ type: "timestamp" }, "binary(8)", { kind: "binary" }],
    [{}, "varbinary(max)", { kind: "binary" }],
  ])("%o is %s, and is made again as that", (given, sql, type) => {
    const made = columnOf(row(given));
    expect([made.type, designed({ name: "t", columns: [made] }, "sqlserver").columns[0].declared.type]).toEqual([
      type,
      sql,
    ]);
  });

  test("a table is made again with its counter, defaults, computed columns, indexes, checks and comments", () => {
    const parts = indexPartsOf([
      indexRow("ix", "sum", { isIncluded: "true", condition: "([n]>(0))" }),
      indexRow("ix", "n", { isDescending: "true", condition: "([n]>(0))" }),
      indexRow("uq", "n", { isConstraint: "true" }),
      indexRow("cs", "n", { kind: "NONCLUSTERED COLUMNSTORE", isIncluded: "true" }),
    ]);
    const table = {
      schema: "s",
      name: "t",
      comment: "it's",
      columns: [
        row({ name: "id", type: "bigint", seed: "1", step: "5", lastUsed: "9007199254740993" }),
        row({ name: "n", type: "int", initial: "((0))" }),
        row({ name: "sum", type: "int", computed: "(([n])+([n]))", isStored: "true" }),
      ].map(columnOf),
      primaryKey: ["id"],
      indexes: parts.map(({ part, ...index }) => ({ ...index, parts: [part] })),
      checks: [checkOf({ name: "ck", definition: "([n]<(9))", isUnchecked: "true" })],
    };
    const { before, after } = serverDialect.tableSql(designed(table, "sqlserver"));
    expect([...before, ...after]).toEqual([
      "CREATE TABLE [s].[t] (\n  [id] bigint IDENTITY(9007199254740998, 5) NOT NULL,\n  [n] int DEFAULT 0,\n  [sum] AS (([n])+([n])) PERSISTED\n)",
      "ALTER TABLE [s].[t] ADD CONSTRAINT [t_pkey] PRIMARY KEY ([id])",
      "CREATE UNIQUE INDEX [ix] ON [s].[t] ([n] DESC) INCLUDE ([sum]) WHERE ([n]>(0))",
      "ALTER TABLE [s].[t] ADD CONSTRAINT [uq] UNIQUE ([n])",
      "ALTER TABLE [s].[t] WITH NOCHECK ADD CONSTRAINT [ck] CHECK ([n]<(9))",
      "DECLARE @schema sysname = N's', @text nvarchar(3750) = N'it''s' EXEC sys.sp_addextendedproperty N'MS_Description', @text, N'SCHEMA', @schema, N'TABLE', N't'",
    ]);
    for (const sql of [...before, ...after]) expect(() => refuseStrayDefinition(sql)).not.toThrow();
  });

  test("a name that would make a temporary table is refused", () => {
    expect(() => serverDialect.tableSql(designed({ name: "#t", columns: [column("a", "int")] }))).toThrow(/temporary/);
  });

  test("a column with a seventh digit becomes native, and a table that has room takes it", () => {
    const columns = [column("a", "datetime2(7)"), column("b", "datetimeoffset(3)"), column("c", "datetime")];
    expect(surveySql(columns, "[t]")).toBe(
      "SELECT MAX(CASE WHEN DATEPART(nanosecond, [a]) % 1000 <> 0 THEN 1 ELSE 0 END) AS fine0, MAX(CASE WHEN DATEPART(tzoffset, [b]) <> 0 THEN 1 ELSE 0 END) AS offset1 FROM [t]",
    );
    const survey = surveyOf(columns, { fine0: "1", offset1: "1" });
    const [fine] = survey.columns;
    expect([fine.type.kind, survey.withOffsets]).toEqual(["native", ["b"]]);
    expect(designed({ name: "t", columns: [fine] }, "sqlserver").columns[0].declared.type).toBe("datetime2(7)");
    const admitted = [columns[0], columns[2]].map((target) => serverDialect.admitColumn(target, fine).type.kind);
    expect(admitted).toEqual(["native", "timestamp"]);
  });

  test("a counter only moves forward", () => {
    const counter = (lastUsed, next) => reseedSql("N't'", row({ seed: "1", step: "1", lastUsed }), next);
    expect([counter("5", "6"), counter("5", "9"), counter(undefined, "9")]).toEqual([
      undefined,
      "DBCC CHECKIDENT (N't', RESEED, 8) WITH NO_INFOMSGS",
      "DBCC CHECKIDENT (N't', RESEED, 9) WITH NO_INFOMSGS",
    ]);
  });

  test("a suspended key comes back with its columns and actions, and is checked", () => {
    const key = { id: "1", name: "fk", childSchema: "dbo", child: "c", parentSchema: "s", parent: "p" };
    const rows = ["a", "b"].map((name) => ({
      ...{ ...key, columnName: name, parentColumn: `p${name}` },
      ...{ onDelete: "SET_NULL", onUpdate: "NO_ACTION" },
    }));
    const [{ child, drop, restore }] = suspendedKeysOf(rows, "dbo");
    expect([child, drop, ...restore]).toEqual([
      { name: "c" },
      "ALTER TABLE [dbo].[c] DROP CONSTRAINT [fk]",
      "ALTER TABLE [dbo].[c] WITH CHECK ADD CONSTRAINT [fk] FOREIGN KEY ([a], [b]) REFERENCES [s].[p] ([pa], [pb]) ON DELETE SET NULL",
    ]);
  });

  test("views and sequences have their statements, and what cannot be made is listed", () => {
    const object = (more) => objectOf({ schemaName: "dbo", name: "o", ...more }, "dbo", ["a"]);
    expect(object({ name: "as", type: "V", definition: "-- as ever\nCREATE VIEW [as] AS SELECT 1 AS a;\n" })).toEqual({
      name: "as",
      kind: "view",
      statements: ["CREATE VIEW [as] AS SELECT 1 AS a;"],
      query: "SELECT 1 AS a",
      columns: ["a"],
    });
    const sequence = {
      type: "SO",
      numberType: "int",
      lastUsed: "9",
      step: "2",
      lowest: "1",
      highest: "10",
      cycles: "true",
    };
    expect(object(sequence).statements).toEqual([
      "CREATE SEQUENCE [o] AS int INCREMENT BY 2 MINVALUE 1 MAXVALUE 10 CYCLE",
      "ALTER SEQUENCE [o] RESTART WITH 1",
    ]);
    expect(object({ type: "SP", description: "SECURITY_POLICY" })).toMatchObject({
      kind: "security policy",
      statements: [],
    });
  });

  test.each([
    ["CREATE VIEW old AS SELECT 1 AS old", {}, "CREATE VIEW [new] AS SELECT 1 AS old"],
    ["create /* view x */ proc dbo . [o]]ld] @a int as return", {}, "create /* view x */ proc [new] @a int as return"],
    ['CREATE FUNCTION "dbo".a#1(@a int) RETURNS int', {}, "CREATE FUNCTION [new](@a int) RETURNS int"],
    ["CREATE VIEW sales.new AS SELECT 1 a", {}, "CREATE VIEW [new] AS SELECT 1 a"],
    ["CREATE VIEW new AS SELECT 1 a", { schemaName: "s]" }, "CREATE VIEW [s]]].[new] AS SELECT 1 a"],
    ["CREATE VIEW dbo.[new] AS SELECT 1 a", {}, "CREATE VIEW dbo.[new] AS SELECT 1 a"],
    ["CREATE TRIGGER [on] ON dbo.was FOR INSERT AS", { tableName: "t" }, "CREATE TRIGGER [new] ON [t] FOR INSERT AS"],
  ])("%s is made under the names that it has now", (definition, more, sql) => {
    const given = { schemaName: "dbo", name: "new", type: "P", definition, ...more };
    expect(objectOf(given, "dbo", []).statements).toEqual([sql]);
  });

  test("a query's columns get names and types, and xml is read as text", () => {
    expect(resultColumnOf({ system_type_id: "60", system_type_name: "money" }, 1)).toEqual({
      name: "column2",
      type: { kind: "decimal", precision: 19, scale: 4 },
    });
    expect(readSql(column("a", "xml"))).toBe("CAST([a] AS nvarchar(max)) AS [a]");
  });

  test("a scratch table compares text as its model does", () => {
    const columns = [column("a", "nvarchar(5) COLLATE Greek_BIN2"), column("b", "char(1)"), column("c", "int")];
    expect(scratchTableSql("#t", { columns })).toBe(
      "CREATE TABLE [#t] ([a] nvarchar(5) COLLATE Greek_BIN2 NULL, [b] char(1) COLLATE DATABASE_DEFAULT NULL, [c] int NULL)",
    );
  });

  test("a read takes a snapshot where it may, and only a read can choose its schema", () => {
    const levels = [{ hasSnapshots: "1" }, {}].map((given) => beginSql("read", scopeOf(given, { purpose: "read" })));
    expect(levels).toEqual([expect.stringContaining("SNAPSHOT"), expect.stringContaining("SERIALIZABLE")]);
    const scope = (purpose) => scopeOf({ usual: "dbo", chosen: "s" }, { purpose, schema: "S" });
    expect(scope("read")).toMatchObject({ home: "s", seesOnlyHome: true });
    expect(() => scope("load")).toThrow(/DEFAULT_SCHEMA/);
  });
});

describe("ANSI_PADDING", () => {
  /** A table's only column as a load finds it, from a session that answers with this row of sys.columns. */
  async function found(more) {
    const schema = new SqlServerIntrospection({ learnCollations() {} }, { home: "dbo" });
    const own = { name: "a", bytes: "4", isNullable: "true", isPadded: "false", ...more };
    schema.read = async (sql) =>
      sql === COLUMNS ? [own] : sql.includes("FROM sys.objects") ? [{ schemaName: "dbo", name: "t", type: "U" }] : [];
    return (await schema.findTable({ name: "t" })).columns[0];
  }

  test.each([
    ["varchar", " a", "a "],
    ["char", "a\t", "abc "],
    ["varbinary", "\\x0010", "\\x1000"],
    ["binary", "\\x01", "\\x01020300"],
  ])("a %s that was made without it takes %j and refuses %j on every path", async (type, kept, trimmed) => {
    const target = await found({ type });
    expect(textsOf(await throughBulkLoad([target], [[kept]]))).toEqual([[kept]]);
    const value = { kind: target.type.kind, text: trimmed, column: target };
    const refusal = { code: "VALUE_RANGE", problem: expect.stringContaining("ANSI_PADDING") };
    for (const use of [() => bind("p0", value, LATIN), () => checkingDialect(() => LATIN).literal(value)])
      expect(await thrown(use)).toMatchObject({ ...refusal, place: { column: "a" } });
    expect(await failure(throughBulkLoad([target], [[kept], [trimmed]]))).toMatchObject({
      ...refusal,
      place: { row: 2, column: "a" },
    });
  });

  test.each([
    { type: "varchar", isPadded: "true" },
    { type: "varchar", bytes: "-1" },
    { type: "nvarchar", bytes: "8" },
    { type: "char", isNullable: "false" },
  ])("%j keeps a space at the end", async (given) => {
    expect(textsOf(await throughBulkLoad([await found(given)], [["abc "]]))).toEqual([["abc "]]);
  });

  test("is on for the tables that a connection or a script makes", () => {
    expect(exact.getInitialSql()).toContain("set ansi_padding on");
    expect(writer.opening).toContain("SET ANSI_PADDING ON;");
  });
});

describe("an upsert by another key than the identity", () => {
  /** SQLite runs it, under SQL Server's rule of what an UPDATE may set. */
  async function upserted(rows) {
    const database = await sqlite.create(`create table t (id integer primary key autoincrement, code text, n int);
      create trigger fixed before update of id on t begin select raise(abort, 'the identity is in the UPDATE'); end;
      insert into t values (1, 'a', 10), (2, 'b', 20)`);
    const address = parseAddress(database.url);
    const connection = await sqliteDriver.connect(address, { purpose: "load" });
    Object.defineProperty(connection, "dialect", {
      value: { ...connection.dialect, mayUpdate: serverDialect.mayUpdate },
    });
    try {
      await connection.begin("write");
      const [{ table }] = await connection.schema.describeTables([{ name: "t" }], { readsValues: false });
      await upsertRows(connection, table, table, ["code"], batchesOf(rows, 3));
      await connection.commit();
    } finally {
      await connection.close();
    }
    return (await database.rows("select * from t")).map(String);
  }

  test("leaves the identity out of its UPDATE", async () => {
    const rows = [
      ["2", "b", "21"],
      ["7", "c", "30"],
    ];
    expect(await upserted(rows)).toEqual(["1,a,10", "2,b,21", "7,c,30"]);
  });

  test.each(["9", null])("refuses to change it to %s", async (id) => {
    expect(await failure(upserted([[id, "b", "21"]]))).toMatchObject({
      code: "TABLE_MISMATCH",
      problem: expect.stringMatching(/key "b" has 2, .* change to (9|NULL)$/),
      place: { column: "id" },
    });
  });
});

describe("statements", () => {
  test("a NULL takes the place of its own placeholder only", () => {
    const sqlFor = nullInliner("select @p0, @p1, '@p1', [@p1] -- @p1");
    expect(sqlFor([{ kind: "text", text: "" }, null])).toBe("select @p0,  NULL, '@p1', [@p1] -- @p1");
  });

  test("a second statement is refused, except in a body", () => {
    expect(() => refuseSecondStatement("select 1; select 2")).toThrow(/more than one/);
    for (const sql of [
      "select ';x';",
      ";with a as (select 1 b) select b from a",
      "create proc p as select 1; select 2",
    ])
      expect(() => refuseSecondStatement(sql)).not.toThrow();
  });

  test.each([
    ["CREATE SEQUENCE s DROP TABLE t", false],
    ["CREATE INDEX i ON t (a) WHERE a = 1DELETE t", false],
    ["ALTER TABLE t ADD b int EXEC('x')", false],
    ["CREATE LOGIN x FROM WINDOWS", false],
    ["CREATE TRIGGER x ON ALL SERVER FOR LOGON AS ROLLBACK", false],
    ["CREATE TRIGGER x ON t AFTER INSERT AS DELETE u", true],
    ["ALTER TABLE [drop] ADD FOREIGN KEY (a) REFERENCES p (a) ON DELETE SET NULL ON UPDATE CASCADE", true],
  ])("a load may run %s: %s", (sql, isAllowed) => {
    const check = expect(() => refuseStrayDefinition(sql));
    (isAllowed ? check.not : check).toThrow(/does more/);
  });

  test("only a statement that writes nothing may be cancelled", () => {
    expect(["select 'delete' as [update]", "delete t output deleted.a"].map(mayWrite)).toEqual([false, true]);
  });
});

describe("connecting", () => {
  test("the URL comes before the variables of sqlcmd", () => {
    const environment = { SQLCMDSERVER: "tcp:db\\x,1500", SQLCMDUSER: "eu", SQLCMDPASSWORD: "ep", SQLCMDDBNAME: "ed" };
    expect(clientSettings(address(""), environment)).toMatchObject({
      server: "db",
      authentication: { type: "default", options: { userName: "eu", password: "ep" } },
      options: { port: 1500, database: "ed", encrypt: true, trustServerCertificate: false },
    });
    const own = clientSettings(address("u:p%40@h/d?instance=i&domain=D&encrypt=strict"), environment);
    expect(own).toMatchObject({
      server: "h",
      authentication: { type: "ntlm", options: { userName: "u", password: "p@", domain: "D" } },
      options: { instanceName: "i", database: "d", encrypt: "strict" },
    });
    expect(new tedious.Connection(own).config.options.port).toBeUndefined();
  });

  test.each(["u:s3cret@h/d?ssl=1", "u:s3cret@h/d?encrypt=maybe", ":s3cret@h/d", "u@h/d"])(
    "%s is wrong usage",
    async (url) => {
      const error = await thrown(() => clientSettings(address(url), {}));
      expect([error.code, error.message.includes("s3cret")]).toEqual(["USAGE", false]);
    },
  );

  test("a closed port is a connection error without the password, and a signal stops the attempt", async () => {
    const listener = createServer().listen(0, "127.0.0.1");
    await once(listener, "listening");
    const closed = address(`u:s3cret@127.0.0.1:${listener.address().port}/d`);
    await once(listener.close(), "close");
    const error = await failure(driver.connect(closed, { purpose: "read" }));
    expect(error).toMatchObject({ code: "CONNECTION", kind: "connection", engineCode: "ESOCKET" });
    expect(error.stack).not.toContain("s3cret");
    const signal = AbortSignal.abort();
    expect(await failure(driver.connect(closed, { purpose: "read", signal }))).toBe(signal.reason);
  });

  test.each([
    [2627, "", "unique"],
    [547, 'The statement conflicted with the CHECK constraint "c".', "check"],
    [547, 'The statement conflicted with the FOREIGN KEY constraint "a CHECK constraint".', "foreign-key"],
    [515, "", "not-null"],
    [2628, "", "range"],
    [208, "", "missing"],
    [1205, "", "busy"],
    [50_000, "", "other"],
  ])("error %i %s is of kind %s, whatever follows it", (number, message, kind) => {
    const errors = [number, 1750].map((own) =>
      Object.assign(new tedious.RequestError(message, "EREQUEST"), { number: own }),
    );
    for (const error of [errors[0], new AggregateError(errors)])
      expect(sqlServerError(error)).toMatchObject({ kind, engineCode: String(number) });
  });
});
