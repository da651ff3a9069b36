// There is no Oracle server to test against. These tests cover what the driver sends and how it reads what comes back,
// through the client's own encoders, parsers and argument checks.
import { createRequire } from "node:module";
import { inspect } from "node:util";
import fc from "fast-check";
import oracledb from "oracledb";
import { describe, expect, test } from "vitest";
import { bindParameter, clientBinds, piecesOf, sqlWith } from "../../drivers/oracle/binds.js";
import { columnOf, readSql } from "../../drivers/oracle/columns.js";
import { driver } from "../../drivers/oracle/connection.js";
import { checksOf, foreignKeyPartOf, indexPartOf } from "../../drivers/oracle/constraints.js";
import * as dictionary from "../../drivers/oracle/dictionary.js";
import { oracleError } from "../../drivers/oracle/errors.js";
import { decoderOf, fetchOptions, typeOfField } from "../../drivers/oracle/fields.js";
import { nextNeeded, restartSql } from "../../drivers/oracle/identities.js";
import { inlineLobs } from "../../drivers/oracle/inline-lobs.js";
import { bindDefinitions, insertRuns } from "../../drivers/oracle/insert-runs.js";
import { numberText } from "../../drivers/oracle/numbers.js";
import { sequenceOf, viewOf } from "../../drivers/oracle/objects.js";
import { serverDialect } from "../../drivers/oracle/server-dialect.js";
import { clientSettings, SESSION_SQL } from "../../drivers/oracle/settings.js";
import { makerOf, OracleStaging } from "../../drivers/oracle/staging.js";
import { StorableCharacters } from "../../drivers/oracle/storable-characters.js";
import { typeCheckOf } from "../../drivers/oracle/survey.js";
import { typeOf } from "../../drivers/oracle/types.js";
import { readExactly } from "../../drivers/oracle/wire.js";
import { parseServerUrl } from "../../src/database/address.js";
import { insertSql } from "../../src/database/generic-loader.js";
import { describeType } from "../../src/table/column-type.js";
import { reducedDecimal } from "../../src/values/decimal-text.js";
import { formatDuration } from "../../src/values/duration-text.js";
import { floatText } from "../../src/values/float-text.js";
import { freePort } from "../servers/process.js";
import { batchesOf } from "../support/batches.js";
import { folderOf } from "../support/files.js";

const internal = (path) => createRequire(import.meta.url)(`oracledb/lib/${path}.js`);
const { BaseBuffer } = internal("impl/datahandlers/buffer");
const Protocol = internal("thin/protocol/protocol");
const { Statement } = internal("thin/statement");

const UNICODE = new StorableCharacters("AL32UTF8");
const dialect = serverDialect(128, UNICODE);
const addressOf = (rest) => parseServerUrl("oracle", rest);
const columnAs = (type, name = "c") => ({ name, type: typeOf(type), declared: { engine: "oracle", type } });
const parameterOf = (type, text, column = columnAs(type)) => ({ kind: column.type.kind, text, column });
const bind = (type, text) => bindParameter(parameterOf(type, text), UNICODE);
const decode = (type, value, { wanted, isUnicode = true, ...field } = {}) =>
  decoderOf({ name: "c", dbType: oracledb[`DB_TYPE_${type}`], ...field }, wanted, isUnicode)(value);
const failure = async (work) => {
  try {
    await work();
  } catch (error) {
    return error;
  }
  throw new Error("It did not fail.");
};

/** The bytes that the client's encoder writes. */
function encoded(write) {
  const buffer = new BaseBuffer(64);
  buffer.size = 64;
  write(buffer);
  return buffer.buf.subarray(0, buffer.pos);
}

/** The client's own packet reader, on no socket, before one value. */
function packetOf(bytes, databaseOffset = 0) {
  const protocol = new Protocol({ nscon: { sAtts: { sdu: 8192, version: 319 } } });
  protocol.caps.dbTzOffset = databaseOffset;
  readExactly({ _impl: { _protocol: protocol } });
  return Object.assign(protocol.readBuf, {
    buf: Buffer.from([bytes.length, ...bytes]),
    pos: 0,
    size: bytes.length + 1,
  });
}

/** The names of the binds that the client finds in a statement. */
function bindsIn(sql) {
  const statement = new Statement();
  statement._prepare(sql);
  return statement.bindInfoList.map(({ bindName }) => bindName);
}

describe("URLs", () => {
  test.each([
    ["u:p@db:1522/pdb.example", "(PROTOCOL=TCP)(HOST=db)(PORT=1522))(CONNECT_DATA=(SERVICE_NAME=pdb.example)"],
    ["u:p@db:1521?sid=ORCL", "(PROTOCOL=TCP)(HOST=db)(PORT=1521))(CONNECT_DATA=(SID=ORCL)"],
    ["u:p@[::1]/s?ssl=true", "(PROTOCOL=TCPS)(HOST=::1)(PORT=1521))(CONNECT_DATA=(SERVICE_NAME=s)"],
  ])("%s becomes a descriptor that the client reads", (url, middle) => {
    const { connectString } = clientSettings(addressOf(url));
    expect(connectString).toBe(`(DESCRIPTION=(ADDRESS=${middle}))`);
    expect(internal("thin/sqlnet/nvStrToNvPair").createNVPair(connectString).toString()).toBe(connectString);
  });

  test("without a host, the name is an alias", () => {
    expect(clientSettings(addressOf("u:p%40/ss@/sales?configDir=/etc/tns"))).toMatchObject({
      password: "p@/ss",
      connectString: "sales",
      configDir: "/etc/tns",
    });
  });

  test.each([
    "u:tiger@db/s?sslmode=require",
    "u:tiger@db/s?ssl=yes",
    "u:tiger@db/s?sid=ORCL",
    "u:tiger@db/s?walletLocation=/w",
    "u:tiger@db",
    "u:tiger@/alias?ssl=true",
    "u:tiger@/db:1521/s",
    "u:p@db/tiger)(SERVER=POOLED",
    "u/tiger@db/s",
  ])("%s is refused without showing the password", async (url) => {
    const error = await failure(() => clientSettings(addressOf(url)));
    expect(error.locate({ path: ["oracle://u@db"] }).code).toBe("USAGE");
    expect(error.message).not.toContain("tiger");
  });
});

describe("a connection that cannot be made", () => {
  const connect = (url, signal) => failure(() => driver.connect(addressOf(url), { purpose: "read", signal }));

  test.each(["/service", "?sid=ORCL", "/service?ssl=true"])("is a CONNECTION error for %s", async (rest) => {
    const error = await connect(`scott:tiger@127.0.0.1:${await freePort()}${rest}`);
    expect(error).toMatchObject({ code: "CONNECTION", engineCode: "NJS-503" });
    expect(inspect(error, { depth: 9 })).not.toContain("tiger");
  });

  test("an alias is looked up in tnsnames.ora", async () => {
    const port = await freePort();
    const entry = `sales = (DESCRIPTION=(ADDRESS=(PROTOCOL=TCP)(HOST=127.0.0.1)(PORT=${port}))(CONNECT_DATA=(SID=X)))\n`;
    const folder = folderOf({ "tnsnames.ora": entry });
    expect((await connect(`u:p@/sales?configDir=${folder}`)).problem).toContain(`port ${port}`);
    expect((await connect(`u:p@/other?configDir=${folder}`)).remedy).toContain("TNS_ADMIN");
  });

  test("a signal that has fired comes first", async () => {
    const reason = new Error("stopped");
    expect(await connect(`u:p@127.0.0.1:${await freePort()}/s`, AbortSignal.abort(reason))).toBe(reason);
  });
});

describe("errors", () => {
  test.each([
    ["ORA-00001: unique constraint (A.B) violated\nHelp: see the manual", "unique", undefined],
    ['ORA-01400: cannot insert NULL into ("A"."T"."qty")', "not-null", "qty"],
    ['ORA-12899: value too large for column "A"."T"."a.b" (actual: 9, maximum: 5)', "range", "a.b"],
    ["ORA-02091: transaction rolled back\nORA-02291: integrity constraint violated", "foreign-key", undefined],
    ["ORA-00942: table or view does not exist", "missing", undefined],
    ["ORA-00933: SQL command not properly ended", "syntax", undefined],
    ["ORA-00054: resource busy", "busy", undefined],
    ["ORA-20001: a trigger objects", "check", undefined],
    ["NJS-500: connection to Oracle Database was closed or broken", "connection", undefined],
    ["NJS-098: 1 bind placeholders were used", "other", undefined],
  ])("%s", (message, kind, column) => {
    const error = oracleError(new Error(message));
    expect([error.kind, error.engineCode, error.place.column]).toEqual([
      kind,
      message.slice(0, message.indexOf(":")),
      column,
    ]);
    expect(error.message).not.toMatch(/\n|Help/);
  });
});

describe("numbers", () => {
  const decimals = fc
    .tuple(fc.bigInt(-(10n ** 41n), 10n ** 41n), fc.integer({ min: -120, max: 80 }))
    .map(([digits, power]) => reducedDecimal(`${digits}e${power}`));

  test("a number is taken exactly if it fits NUMBER's 20 bytes of digits, and comes back the same", () => {
    fc.assert(
      fc.property(decimals, (text) => {
        let bytes;
        try {
          bytes = encoded((buffer) => buffer.writeOracleNumber(text, false));
        } catch {}
        // An exponent comes first. Only a negative number of fewer than 20 digit bytes has an end mark.
        if (!bytes || bytes.length > 21) return void expect(() => numberText(text)).toThrow(/more digits/);
        const sent = encoded((buffer) => buffer.writeOracleNumber(numberText(text).toLowerCase(), false));
        expect(decode("NUMBER", new BaseBuffer().parseOracleNumber(sent)).text).toBe(text);
      }),
      { numRuns: 2000 },
    );
  });

  test("a column's scale is filled in, and a whole number of no scale is an integer", () => {
    expect([
      decode("NUMBER", "-.5", { precision: 10, scale: 2 }),
      decode("NUMBER", "9007199254740993", { precision: 0, scale: -127 }),
      decode("NUMBER", "1", { precision: 1, scale: 0, wanted: { kind: "boolean" } }),
    ]).toEqual([
      { kind: "decimal", text: "-0.50" },
      { kind: "integer", text: "9007199254740993" },
      { kind: "boolean", text: "true" },
    ]);
  });

  test.each([
    ["BINARY_DOUBLE", "BinaryDouble", fc.double().map((value) => floatText(value + 0))],
    ["BINARY_FLOAT", "BinaryFloat", fc.float().map((value) => floatText(value + 0, 32))],
  ])("%s keeps every float", (type, codec, texts) =>
    fc.assert(
      fc.asyncProperty(texts, async (text) => {
        const { form, values } = await bind(type, text);
        const read = new BaseBuffer()[`parse${codec}`](encoded((buffer) => buffer[`write${codec}`](values[0])));
        expect([form.types, decode(type, read).text]).toEqual([[type], text]);
      }),
    ),
  );

  test("the client is told to leave numbers as text and LOBs as locators", () => {
    const fetched = (dbType) => {
      const field = { name: "c", dbType };
      new (internal("impl/resultset"))()._determineFetchType(field, fetchOptions(oracledb), [field]);
      return [field.fetchType, field.converter];
    };
    expect(fetched(oracledb.DB_TYPE_NUMBER)).toEqual([oracledb.DB_TYPE_VARCHAR, undefined]);
    for (const name of ["CLOB", "BLOB", "LONG", "TIMESTAMP_LTZ", "BINARY_DOUBLE"])
      expect(fetched(oracledb[`DB_TYPE_${name}`])).toEqual([oracledb[`DB_TYPE_${name}`], undefined]);
  });
});

describe("times", () => {
  function reader(databaseOffset) {
    return (bytes, ...zone) => packetOf(bytes, databaseOffset).readOracleDate(...zone);
  }
  const NEW_YEAR = [120, 124, 1, 1, 1, 31, 1];
  const withNanos = (nanos) => [...NEW_YEAR, ...Buffer.from(nanos.toString(16).padStart(8, "0"), "hex")];

  test("an instant that the client encodes is read as it was", () => {
    const read = reader();
    const dates = fc.date({ min: new Date("0001-01-01Z"), max: new Date("9999-12-31Z"), noInvalidDate: true });
    fc.assert(
      fc.property(dates, (date) => {
        const bytes = encoded((buffer) => buffer.writeOracleDate(date, oracledb.DB_TYPE_TIMESTAMP_TZ, false));
        expect(decode("TIMESTAMP_TZ", read(bytes, false)).text).toBe(date.toISOString().replace(/\.?0*Z/, "Z"));
      }),
    );
  });

  test("a DATE keeps its time, in no zone", () => {
    expect(decode("DATE", reader()(NEW_YEAR, true))).toEqual({ kind: "timestamp", text: "2024-01-01T00:30:00" });
  });

  test("a time in the database's zone is moved to UTC with its microseconds", () => {
    const text = reader(330)(withNanos(123_456_000), false, true);
    expect(decode("TIMESTAMP_LTZ", text).text).toBe("2023-12-31T19:00:00.123456Z");
  });

  test("nine digits are kept as text or refused, and go back in whole", async () => {
    const text = reader()(withNanos(123_456_789), true);
    expect(decode("TIMESTAMP", text)).toEqual({ kind: "text", text: "2024-01-01T00:30:00.123456789" });
    expect(() => decode("TIMESTAMP", text, { wanted: { kind: "timestamp" } })).toThrow(/finer than a microsecond/);
    const { values } = await bindParameter({ kind: "text", text, column: columnAs("TIMESTAMP(9)") }, UNICODE);
    expect(values).toEqual(["2024-01-01 00:30:00.123456789"]);
  });

  test.each([
    [[53, 88, 1, 1, 1, 1, 1], /-4712-01-01.*before the year 1/],
    [[115, 100, 2, 29, 1, 1, 1], /1500-02-29/],
  ])("a date that only Oracle's calendar has is refused", (bytes, message) => {
    expect(() => decode("DATE", reader()(bytes, true))).toThrow(message);
  });

  test("a client whose times cannot be made exact is refused", () => {
    expect(() => readExactly({ _impl: {} })).toThrow(/thick mode/);
  });

  test("an interval of days is written field by field and read back", () => {
    const parts = [999_999_999, 23, 59, 59, 999_999].map((max) => fc.nat({ max }));
    return fc.assert(
      fc.asyncProperty(fc.constantFrom(1, -1), fc.tuple(...parts), async (sign, fields) => {
        const [days, hours, minutes, seconds, micros] = fields.map((field) => sign * field + 0);
        const interval = new oracledb.IntervalDS({ days, hours, minutes, seconds, fseconds: micros * 1000 });
        const read = new BaseBuffer(encoded((buffer) => buffer.writeOracleIntervalDS(interval))).readOracleIntervalDS();
        const clock = BigInt(((hours * 60 + minutes) * 60 + seconds) * 1e6 + micros);
        const { text } = decode("INTERVAL_DS", read);
        expect(text).toBe(formatDuration({ months: 0n, days: BigInt(days), micros: clock }));
        const [sent] = (await bind("INTERVAL DAY(9) TO SECOND(6)", text)).values;
        expect(sent.match(/\d+/g).map(Number)).toEqual(fields);
        expect(sent[0]).toBe(sign < 0 && fields.some(Boolean) ? "-" : "+");
      }),
    );
  });

  test("an interval of months is read, and one of nanoseconds is not rounded", () => {
    expect(decode("INTERVAL_YM", new oracledb.IntervalYM({ years: -1, months: -2 })).text).toBe("P-1Y-2M");
    expect(decode("INTERVAL_DS", new oracledb.IntervalDS({ fseconds: 1 }))).toEqual({
      kind: "text",
      text: "P0DT0H0M0.000000001S",
    });
  });
});

describe("binding", () => {
  test.each([
    ["NUMBER(10,2)", "-12.50", "TO_NUMBER(?)", ["-125E-1"]],
    ["NUMBER(5,-2)", "1200", "TO_NUMBER(?)", ["12E2"]],
    ["BOOLEAN", "true", "TO_NUMBER(?)", ["1"]],
    ["DATE", "2024-03-01T09:30:00", "TO_TIMESTAMP(?, 'YYYY-MM-DD HH24:MI:SS.FF')", ["2024-03-01 09:30:00.0"]],
    [
      "TIMESTAMP(6) WITH TIME ZONE",
      "0001-03-01T08:30:00.000001Z",
      "TO_TIMESTAMP_TZ(?, 'YYYY-MM-DD HH24:MI:SS.FF TZH:TZM')",
      ["0001-03-01 08:30:00.000001 +00:00"],
    ],
    ["INTERVAL YEAR(2) TO MONTH", "P-1Y-2M", "TO_YMINTERVAL(?)", ["-1-2"]],
    ["CLOB", "", "EMPTY_CLOB()", []],
    ["BLOB", "\\x", "EMPTY_BLOB()", []],
    ["RAW(2)", "\\x00ff", "?", [Buffer.from([0, 255])]],
    ["CHAR(2 BYTE)", "é", "?", ["é"]],
    ["JSON", '{"a\\"1e999":1.5}', "?", ['{"a\\"1e999":1.5}']],
  ])("%s takes %j", async (type, text, sql, values) => {
    expect(await bind(type, text)).toMatchObject({ form: { sql }, values });
  });

  test.each([
    ["VARCHAR2(5 CHAR)", "", /store as NULL/],
    ["RAW(5)", "\\x", /store as NULL/],
    ["CHAR(2 CHAR)", "é", /padded/],
    ["NUMBER", "NaN", /does not have/],
    ["NUMBER", `1${"0".repeat(126)}`, /out of range/],
    ["NUMBER(5,-2)", "1250", /rounded/],
    ["NUMBER(*,2)", "0.125", /rounded/],
    ["FLOAT(5)", "123", /rounded/],
    ["BINARY_DOUBLE", "-0", /sign/],
    ["DATE", "1582-10-10T00:00:00", /calendar/],
    ["DATE", "infinity", /years 0001 to 9999/],
    ["INTERVAL DAY(2) TO SECOND(6)", "PT25H", /changed/],
    ["INTERVAL DAY(2) TO SECOND(6)", "P1DT-1H", /changed/],
    ["INTERVAL DAY(2) TO SECOND(2)", "PT0.125S", /changed/],
    ["INTERVAL YEAR(2) TO MONTH", "P1M1D", /changed/],
    ["JSON", `[0.${"1".repeat(41)}]`, /more digits/],
    ["XMLTYPE", "<a/>", /unchanged/],
  ])("%s refuses %j, bound or as a literal", async (type, text, problem) => {
    const refusal = { code: "VALUE_RANGE", problem: expect.stringMatching(problem) };
    expect(await failure(() => bind(type, text))).toMatchObject({ ...refusal, place: { column: "c" } });
    expect(await failure(() => dialect.literal(parameterOf(type, text)))).toMatchObject(refusal);
  });

  test.each([
    ["CLOB", "é".repeat(2000), "VARCHAR"],
    ["CLOB", "é".repeat(2001), "CLOB"],
    ["NCLOB", "x".repeat(1001), "NCLOB"],
    ["BLOB", `\\x${"00".repeat(2001)}`, "BLOB"],
  ])("a value for a %s is a temporary LOB only past the limit in bytes", async (type, text, bindType) => {
    expect((await bind(type, text)).form.types).toEqual([bindType]);
  });

  test("placeholders become conversions, and strings, names and comments stay", async () => {
    const pieces = piecesOf(`update ":1" set a = :1, b = :2, c = q'[:3']' /* :3 */ where d = :3;`);
    const bounds = [await bind("CLOB", ""), await bind("NUMBER", "5"), await bindParameter(null, UNICODE)];
    const sql = sqlWith(
      pieces,
      bounds.map(({ form }) => form),
    );
    expect(sql).toBe(`update ":1" set a = EMPTY_CLOB(), b = TO_NUMBER(:1), c = q'[:3']' /* :3 */ where d = :2`);
    const binds = await new oracledb.Connection()._processExecuteBinds(clientBinds(oracledb, pieces, bounds));
    expect([bindsIn(sql), binds.map(({ values }) => values[0])]).toEqual([
      ["1", "2"],
      ["5", undefined],
    ]);
    expect(sqlWith(piecesOf("begin x := 1; end;"), [])).toBe("begin x := 1; end;");
  });

  test("a character that the database would replace is refused, except in a national column", async () => {
    const latin = new StorableCharacters("WE8ISO8859P1", async (character) =>
      Buffer.from(character, "latin1").toString("latin1"),
    );
    const into = (type, text) => bindParameter(parameterOf(type, text), latin);
    expect((await into("CLOB", "café")).values).toEqual(["café"]);
    expect((await into("NVARCHAR2(5)", "5 €")).values).toEqual(["5 €"]);
    expect((await failure(() => into("CLOB", "5 €"))).problem).toMatch(/"€".*WE8ISO8859P1/);
    expect(() => decode("VARCHAR", "caf\ufffd", { isUnicode: false })).toThrow(/does not define/);
    expect(decode("NVARCHAR", "\ufffd", { isUnicode: false }).text).toBe("\ufffd");
  });
});

test("bytes that are not UTF-8 are refused, and a real replacement character is kept", () => {
  const read = (bytes) => decode("VARCHAR", packetOf(bytes).readStr(1));
  expect(() => read([0x63, 0xe9])).toThrow(/does not define/);
  expect([read(Buffer.from("\ufffd😀")).text, read([])]).toEqual(["\ufffd😀", null]);
});

describe("bulk loads", () => {
  const columns = ["NUMBER(9)", "CLOB", "NCLOB", "BLOB", "BINARY_DOUBLE"].map((type, index) =>
    columnAs(type, `c${index}`),
  );
  async function runsOf(rows, own = columns) {
    const runs = [];
    for await (const batch of batchesOf(rows, own.length, 20)) runs.push(...(await insertRuns(batch, own, UNICODE)));
    return runs;
  }

  test("the client accepts every run, and the runs have each row once and in order", () => {
    const text = fc.constantFrom(null, "", "a😀", "é".repeat(2001));
    const bytes = fc.constantFrom(null, "\\x", "\\x00", `\\x${"ff".repeat(2001)}`);
    const pieces = piecesOf(insertSql(dialect, { name: "t", columns }, 1));
    const tails = fc.array(fc.tuple(text, text, bytes, fc.constantFrom(null, "NaN", "0.1")), { maxLength: 50 });
    return fc.assert(
      fc.asyncProperty(tails, async (rest) => {
        const rows = rest.map((tail, index) => [String(index + 1), ...tail]);
        const runs = await runsOf(rows);
        for (const run of runs) {
          const binds = await new oracledb.Connection()._processExecuteManyBinds(
            run.rows,
            bindDefinitions(oracledb, run),
          );
          expect([binds.length, Number(run.rows[0][0])]).toEqual([
            bindsIn(sqlWith(pieces, run.forms)).length,
            run.firstRow,
          ]);
        }
        expect(runs.flatMap((run) => run.rows.map(([id]) => Number(id)))).toEqual(rows.map(([id]) => Number(id)));
      }),
      { numRuns: 40 },
    );
  });

  test("the client sends a row's values in their order, and declares floats and LOBs with its own sizes", async () => {
    const own = ["CLOB", "CLOB", "BLOB", "BINARY_FLOAT", "BINARY_DOUBLE", "VARCHAR2(9 CHAR)"].map((type) =>
      columnAs(type),
    );
    const row = ["a".repeat(40_000), "b".repeat(5000), `\\x${"00".repeat(40_000)}`, "0.5", "0.25", "é"];
    const [run] = await runsOf([row], own);
    const binds = await new oracledb.Connection()._processExecuteManyBinds(run.rows, bindDefinitions(oracledb, run));
    const message = internal("thin/protocol/messages/withData").prototype;
    const sent = [];
    message.writeBindParamsRow.call(
      { offset: 0, statement: {}, writeBindParamsColumn: (_, variable) => sent.push(binds.indexOf(variable)) },
      { caps: { maxStringSize: 32_767 } },
      binds.map((bindVar) => ({ bindVar })),
      0,
    );
    const declaredSize = (variable) => {
      const numbers = [];
      const writeUB4 = (number) => numbers.push(number);
      message.writeColumnMetadata({ caps: {}, writeUInt8() {}, writeUB2() {}, writeUB4 }, [variable]);
      return numbers[0];
    };
    expect(sent).toEqual([0, 1, 2, 3, 4, 5]);
    expect(binds.map(declaredSize)).toEqual([112, 112, 112, 4, 8, 2]);
  });

  test("a session changes no table in parallel", () => {
    expect(SESSION_SQL).toContain("ALTER SESSION DISABLE PARALLEL DML");
  });

  test("empty, short and NULL LOBs share a round trip and stay apart", async () => {
    const runs = await runsOf([[""], ["a"], [null]], [columnAs("CLOB")]);
    expect(runs.map(({ rows }) => rows)).toEqual([
      [
        ["empty", null],
        [null, "a"],
        [null, null],
      ],
    ]);
  });

  test.each([
    ["", "VALUE_RANGE"],
    [null, "DATABASE"],
  ])("%j is refused with its row and column", async (value, code) => {
    const rows = Array.from({ length: 30 }, (_, index) => [index === 24 ? value : "a"]);
    const error = await failure(() => runsOf(rows, [{ ...columnAs("VARCHAR2(5 CHAR)"), notNull: true }]));
    expect(error).toMatchObject({ code, place: { row: 25, column: "c" } });
  });

  test("short LOBs are read with their rows", () => {
    const table = { name: "t", columns: [columnAs("NUMBER", "id"), columnAs("CLOB")] };
    expect(inlineLobs({ table, sql: "Q" }).sql).toBe(
      `SELECT "id", CASE WHEN LENGTH("c") BETWEEN 1 AND 1000 THEN TO_CHAR("c") END, CASE WHEN LENGTH("c") NOT BETWEEN 1 AND 1000 THEN "c" END FROM (Q)`,
    );
    expect(inlineLobs({ table: { columns: [columnAs("DATE")] }, sql: "Q" })).toBeUndefined();
  });
});

describe("the catalog", () => {
  const row = (fields) => new Proxy(fields, { get: (known, name) => known[name] ?? "" });

  test("each query has just the binds that it is given", () => {
    const { about, CURRENT_SCHEMA, TABLES, SEES_ALL_TABLES, SHARED_NAMES, ...aboutATable } = dictionary;
    for (const sql of [TABLES, SEES_ALL_TABLES, SHARED_NAMES]) expect(bindsIn(sql)).toEqual([]);
    for (const sql of Object.values(aboutATable))
      expect(bindsIn(sql).map((name) => name.toLowerCase())).toEqual(Object.keys(about({ name: "t" })));
  });

  test.each([
    [{ data_type: "NUMBER" }, "NUMBER", "decimal"],
    [{ data_type: "NUMBER", data_scale: "0" }, "NUMBER(*,0)", "decimal(38,0)"],
    [{ data_type: "NUMBER", data_precision: "9", data_scale: "0" }, "NUMBER(9)", "integer(32)"],
    [{ data_type: "NUMBER", data_precision: "5", data_scale: "-2" }, "NUMBER(5,-2)", "decimal"],
    [{ data_type: "FLOAT", data_precision: "126" }, "FLOAT(126)", "decimal"],
    [{ data_type: "VARCHAR2", char_length: "9", char_used: "B" }, "VARCHAR2(9 BYTE)", "text(9)"],
    [{ data_type: "NCHAR", char_length: "2", data_length: "4" }, "NCHAR(2)", "text(2)"],
    [{ data_type: "DATE" }, "DATE", "timestamp(0)"],
    [{ data_type: "TIMESTAMP(3) WITH LOCAL TIME ZONE" }, "TIMESTAMP(3) WITH LOCAL TIME ZONE", "timestamp(3) with zone"],
    [{ data_type: "XMLTYPE", data_type_owner: "SYS", virtual_column: "YES" }, "XMLTYPE", "text"],
    [{ data_type: "UUID", data_type_owner: "HR" }, '"HR"."UUID"', 'native(oracle, "HR"."UUID")'],
  ])("%j is %s", (fields, declared, type) => {
    const column = columnOf(row(fields));
    expect([column.declared.type, describeType(column.type), column.generated]).toEqual([declared, type, undefined]);
  });

  test("every type of a result has a shared type, or is refused by name", () => {
    const names = Object.keys(oracledb).filter((name) => name.startsWith("DB_TYPE_"));
    const isRefused = (name) => {
      try {
        return !typeOfField({ name, dbType: oracledb[name] });
      } catch (error) {
        return error.code === "UNSUPPORTED" && error.place.column === name;
      }
    };
    expect(
      names
        .filter(isRefused)
        .map((name) => name.slice(8))
        .sort(),
    ).toEqual(["BFILE", "BINARY_INTEGER", "CURSOR", "OBJECT", "VECTOR"]);
  });

  test("defaults, virtual columns and identities are told apart", () => {
    const column = (fields) => columnOf(row({ owner: "HR", data_type: "NUMBER", ...fields }));
    expect(column({ data_default: "null\n" }).default).toBeUndefined();
    expect(column({ data_default: '"HR"."S"."NEXTVAL" ' }).default).toBe('"S"."NEXTVAL"');
    expect(column({ data_default: '"A"*2', virtual_column: "YES" })).toMatchObject({
      default: undefined,
      generated: { sql: '"A"*2' },
    });
    expect(
      column({
        data_default: '"HR"."ISEQ$$_1".nextval',
        generation_type: "ALWAYS",
        identity_options: "START WITH: 1, INCREMENT BY: -5, MAX_VALUE: 1",
        last_number: "-99",
      }),
    ).toMatchObject({ default: undefined, identity: { next: "-99", increment: "-5", always: true } });
  });

  test("indexes, keys and checks", () => {
    const index = { index_type: "FUNCTION-BASED NORMAL", column_name: "SYS_NC00003$" };
    expect(indexPartOf(row({ ...index, column_expression: '"a"', descend: "DESC" })).part).toEqual({
      column: "a",
      descending: true,
    });
    expect(indexPartOf(row({ ...index, column_expression: 'UPPER("a")' })).part).toEqual({
      sql: 'UPPER("a")',
      descending: false,
    });
    expect(indexPartOf(row({ index_type: "BITMAP", column_name: "a" })).special).toBe("bitmap");
    const key = foreignKeyPartOf(
      row({ parent_table: "p", delete_rule: "NO ACTION", deferrable: "DEFERRABLE", deferred: "DEFERRED" }),
    );
    expect(key).toMatchObject({
      parent: { name: "p", schema: undefined },
      onDelete: undefined,
      timing: "DEFERRABLE INITIALLY DEFERRED",
    });
    const checks = ['"a" IS NOT NULL', "a > 0"].map((sql) =>
      row({ generated: "GENERATED NAME", search_condition: sql }),
    );
    expect(checksOf(checks)).toEqual([{ sql: "a > 0" }]);
  });

  test("sequences and views", () => {
    const counts = { last_number: "21", increment_by: "1", min_value: "1", max_value: "99", cache_size: "0" };
    expect(
      [
        sequenceOf(row({ sequence_name: "s", ...counts })),
        viewOf({ view_name: "v", text: "select 1 from dual\n" }, ["a"]),
      ].flatMap(({ statements }) => statements),
    ).toEqual([
      'CREATE SEQUENCE "s" START WITH 21 INCREMENT BY 1 MINVALUE 1 MAXVALUE 99 NOCACHE NOCYCLE',
      'CREATE VIEW "v" ("a") AS select 1 from dual',
    ]);
  });

  test("values are looked at only where they decide the type", () => {
    const asks = (type, table = {}) => typeCheckOf(columnAs(type), table)?.ifNone.kind;
    expect([
      asks("TIMESTAMP(9)"),
      asks("TIMESTAMP(6)"),
      asks("NUMBER(19)"),
      asks("NUMBER"),
      asks("NUMBER", { primaryKey: ["c"] }),
    ]).toEqual(["timestamp", undefined, "integer", undefined, "integer"]);
    expect(readSql(columnAs("JSON"))).toBe('JSON_SERIALIZE("c" RETURNING CLOB) AS "c"');
  });
});

describe("DDL", () => {
  test("an index of an expression is kept, and an identity is closed only after the rows", () => {
    const columns = [{ ...columnAs("NUMBER(9)"), identity: { next: "7", always: true } }];
    const indexes = [{ name: "i", parts: [{ sql: 'ABS("c")' }] }];
    const { before, after } = dialect.tableSql({ name: "t", columns, indexes, checks: [], foreignKeys: [] });
    expect(before[0]).toContain("GENERATED BY DEFAULT AS IDENTITY (START WITH 7 INCREMENT BY 1)");
    expect(after).toEqual([
      'CREATE INDEX "i" ON "t" ((ABS("c")))',
      'ALTER TABLE "t" MODIFY ("c" GENERATED ALWAYS AS IDENTITY (START WITH 7 INCREMENT BY 1))',
    ]);
  });

  test.each([
    ["1", "1", ""],
    ["0", "1", " MINVALUE 0"],
    ["-40", "5", " MINVALUE -40"],
    ["-1", "-1", ""],
    ["0", "-1", " MAXVALUE 0"],
    ["900", "-3", " MAXVALUE 900"],
  ])("an identity from %s by %s has its start in its range", (next, increment, range) => {
    const columns = [{ ...columnAs("NUMBER(9)"), identity: { next, increment, always: true } }];
    const { before, after } = dialect.tableSql({ name: "t", columns, indexes: [], checks: [], foreignKeys: [] });
    for (const [sql] of [before, after])
      expect(sql).toContain(`(START WITH ${next} INCREMENT BY ${increment}${range})`);
  });

  test("a restart keeps the end of the range that the counter has left", () => {
    const row = { identity_options: "START WITH: 0, MAX_VALUE: 70, MIN_VALUE: -50", default_on_null: "YES" };
    expect(["2", "-2"].map((increment) => restartSql("c", { next: "-8", increment }, row))).toEqual([
      "MODIFY (c GENERATED BY DEFAULT ON NULL AS IDENTITY (START WITH -8 INCREMENT BY 2 MINVALUE -50))",
      "MODIFY (c GENERATED BY DEFAULT ON NULL AS IDENTITY (START WITH -8 INCREMENT BY -2 MAXVALUE 70))",
    ]);
  });

  test("a table that was made for booleans or nanoseconds takes them again", () => {
    const admitted = (type, source) => dialect.admitColumn(columnAs(type), source).type.kind;
    const [flag, text] = [{ type: { kind: "boolean" } }, { type: { kind: "text" } }];
    expect([
      admitted("NUMBER(1)", flag),
      admitted("NUMBER(2)", flag),
      admitted("TIMESTAMP(9)", { ...columnAs("TIMESTAMP(9)"), ...text }),
      admitted("TIMESTAMP(9)", text),
    ]).toEqual(["boolean", "integer", "text", "timestamp"]);
  });

  test("an instant in a key gets the type that Oracle allows there", () => {
    const stored = (primaryKey) =>
      dialect.storeColumn({ name: "c", type: { kind: "timestamptz" } }, { primaryKey }).sql;
    expect([stored(["c"]), stored()]).toEqual(["TIMESTAMP(6) WITH LOCAL TIME ZONE", "TIMESTAMP(6) WITH TIME ZONE"]);
  });

  test("only a key from a new table to an old one may wait for the commit", async () => {
    const [executed, offered] = [[], []];
    const connection = { dialect, begin: async () => {}, execute: async (sql) => executed.push(sql) };
    const session = { characters: { refuseReplaced: async () => {} } };
    const putOff = async (table, { parent }, child) => offered.push([table.name, child.name, parent.name]) > 0;
    const staging = new OracleStaging(connection, session, "1", putOff);
    for (const name of ["child", "new"]) await staging.openSite({ name });
    for (const name of ["old", "new"])
      await staging.addForeignKey({ name: "child" }, { columns: ["a"], parent: { name }, parentColumns: ["b"] });
    expect(offered).toEqual([["child", "ROWHAUL$1_1", "old"]]);
    expect(executed).toEqual(['ALTER TABLE "ROWHAUL$1_1" ADD FOREIGN KEY ("a") REFERENCES "ROWHAUL$1_2" ("b")']);
  });

  test.each([
    ["21", "1", [1n], undefined],
    ["21", "1", [11n], "21"],
    ["21", "1", [11n, 500n], "500"],
    ["-21", "-1", [-30n], "-30"],
  ])("a counter stored as %s by %s goes past its cache, and never back", (next, increment, wanted, expected) => {
    expect(nextNeeded({ next, increment }, { cache_size: "20" }, wanted)).toBe(expected);
  });

  test("only a hidden table of the same instance may be taken for a leftover", () => {
    const names = ["ROWHAUL$00AB12CD0001_3", "ROWHAUL$00AB12CD0002_3", "ROWHAUL$ORDERS"];
    expect(names.map((name) => makerOf(name, "00FF00FF0001"))).toEqual(["00AB12CD0001", undefined, undefined]);
  });
});
