import { ScriptSet } from "../../../formats/sql/script-set.js";
import { ScriptTables } from "../../../formats/sql/script-tables.js";
import { loadDialect } from "../../../src/registry/script-dialects.js";
import { Report } from "../../../src/table/report.js";
import { chunked, rowsOf } from "../../support/batches.js";

/** The rows of all tables, read so many bytes at a time. */
export async function rowsIn(script, name, refillBytes) {
  const { script: dialect } = await loadDialect(name);
  const files = async function* () {
    yield { path: ["a.sql"], content: chunked(Buffer.from(script), [refillBytes]) };
  };
  const dump = await ScriptSet.scan({
    dialect,
    files,
    includes: () => true,
    report: new Report(),
    refillBytes,
  });
  await dump.survey();
  const rows = [];
  for await (const read of new ScriptTables(dump).withRows()) rows.push(...(await rowsOf(read.batches())));
  return rows;
}

const raw = String.raw;
export const VALUES = {
  mysql: [
    ["text", raw`'it\'s; ok\n\%\ ''"'`, `it's; ok\n\\% '"`],
    ["text", raw`"a""b\"'"`, `a"b"'`],
    ["text", "_utf8mb4 0xC3A9", "é"],
    ["text", "_latin1 X'E980'", "é€"],
    ["text", "concat('a', 'b' 'c') /* ) */", "abc"],
    ["char(5)", "N'a  '", "a"],
    ["blob", raw`_binary '\0\Z'`, raw`\x001a`],
    ["binary(2)", "0xA", raw`\x0a00`],
    ["bit(9)", "b'100000001'", "257"],
    ["int", "0x10", "16"],
    ["enum('a','B')", "'b'", "B"],
    ["year", "'69'", "2069"],
    ["double", "-1.5E-7", "-1.5e-7"],
    ["datetime", "'62/2/18 9.5'", "2062-02-18T09:05:00"],
    ["datetime", "20240301093000", "2024-03-01T09:30:00"],
    ["date", "STR_TO_DATE('1 March 2024', '%e %M %Y')", "2024-03-01"],
  ],
  postgres: [
    ["text", raw`'a\'`, "a\\"],
    ["text", raw`E'\'\303\251\u00e9\t)'`, "'éé\t)"],
    ["text", "$a$'; $$ )$a$", "'; $$ )"],
    ["text", raw`U&'\00e9' || chr(128512)`, "é😀"],
    ["char(3)", "'a'::bpchar", "a  "],
    ["bytea", raw`'a\\\001'::bytea`, raw`\x615c01`],
    ["bytea", "decode('AP8=', 'base64')", raw`\x00ff`],
    ["int[]", "ARRAY[1, NULL]", "[1,null]"],
    ["text[]", `'{a, "b,c"}'`, '["a","b,c"]'],
    ["numeric(5,2)", "(-1.5)", "-1.50"],
    ["boolean", "'yes'", "true"],
    ["date", "'1/2/2024'", "2024-01-02"],
    ["timestamp", "TIMESTAMP 'March 1, 2024 5:30 PM'", "2024-03-01T17:30:00"],
    ["timestamptz", "'2024-07-01 12:00 Europe/Berlin'", "2024-07-01T10:00:00Z"],
  ],
  sqlite: [
    ["text", raw`replace(replace('a\r\nb','\r',char(13)),'\n',char(10))`, "a\r\nb"],
    ["text", raw`unistr('a\u000a\\')`, "a\n\\"],
    ["integer", "'12'", "12"],
    ["integer", "0x10", "16"],
    ["integer", "'abc'", "abc"],
    ["numeric(10,2)", "0.98999999999999999111", "0.99"],
    ["real", "-9.0e+999", "-Infinity"],
  ],
  sqlserver: [
    ["[nvarchar](max)", "N'a''' + CHAR(13) + NCHAR(233) + N'b\\\nc'", "a'\rébc"],
    ["[datetime]", "CAST(N'2024-03-01T09:30:00.123' AS DateTime)", "2024-03-01T09:30:00.123"],
    ["[datetime]", "CAST(0x0000B126009C8E20 AS DateTime)", "2024-03-01T09:30:00"],
    ["[datetime2](7)", "CAST(N'2024-03-01T09:30:00.1234567' AS DateTime2)", "2024-03-01T09:30:00.1234567"],
    ["datetimeoffset", "'2024-03-01 09:30:00 +01:00'", "2024-03-01T08:30:00Z"],
    ["[decimal](10, 2)", "CAST(12.5 AS Decimal(10, 2))", "12.50"],
    ["date", "CONVERT(date, '20240301', 112)", "2024-03-01"],
  ],
  oracle: [
    ["varchar2(9)", "'a'||chr(38)||null||q'[')]'", "a&')"],
    ["varchar2(9)", "''", null],
    ["clob", "EMPTY_CLOB()", ""],
    ["raw(9)", "HEXTORAW('00FF')", raw`\x00ff`],
    ["number", "1.5", "1.5"],
    ["date", "to_date('17-JUN-87','DD-MON-RR')", "1987-06-17T00:00:00"],
    [
      "timestamp(6)",
      "to_timestamp('01-MAR-24 05.30.00.250000000 PM','DD-MON-RR HH.MI.SSXFF AM')",
      "2024-03-01T17:30:00.25",
    ],
    [
      "timestamp with time zone",
      "TO_TIMESTAMP_TZ('2024-03-01 09:30:00 -05:00', 'YYYY-MM-DD HH24:MI:SS TZH:TZM')",
      "2024-03-01T14:30:00Z",
    ],
    ["interval day(2) to second(6)", "INTERVAL '-1 02:03:04' DAY TO SECOND", "P-1DT-2H-3M-4S"],
  ],
  db2: [
    ["timestamp", "'2024-03-01-09.30.00.000001'", "2024-03-01T09:30:00.000001"],
    ["time", "'09.30.00'", "09:30:00"],
    ["date", "'01.03.2024'", "2024-03-01"],
  ],
};
export const scriptFor = (type, value) =>
  `CREATE TABLE t (a ${type}, b int);\nINSERT INTO t VALUES (${value}, 1),\n(${value},2);`;
