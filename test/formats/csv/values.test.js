import { expect, test } from "vitest";
import { failure } from "../../support/command.js";
import { readCsv } from "../../support/csv.js";

const fileOf = (values, delimiter = "\t") =>
  `k${delimiter}v\n${values
    .split("|")
    .map((value) => `x${delimiter}${value.includes(delimiter) ? `"${value}"` : value}\n`)
    .join("")}`;

async function column(values, { delimiter, ...options } = {}) {
  const results = [];
  for (const batchBytes of [1, 1000]) {
    const { rows, types, warnings } = await readCsv(fileOf(values, delimiter), { ...options, batchBytes });
    results.push({ type: types[1], values: rows.map(([, value]) => value ?? "∅").join("|"), warning: warnings.join() });
  }
  expect(results[0]).toEqual(results[1]);
  return results[0];
}

test.each([
  ["1,5|-2,25|3", "decimal", "1.5|-2.25|3"],
  ["1.234|12,50", "decimal", "1234|12.50"],
  ["1.234,50|1.234.567,00", "decimal(15,2)", "1234.50|1234567.00"],
  ["1,234|0,125", "decimal(15,3)", "1.234|0.125"],
  ["1,234|1,234,567", "integer", "1234|1234567"],
  ["1,234.50|12,34,567.00", "decimal(15,2)", "1234.50|1234567.00"],
  ["1 234,5|1\u202f234,5|1'234,5", "decimal(15,1)", "1234.5|1234.5|1234.5"],
  ["12,50-|\u22121,00", "decimal(15,2)", "-12.50|-1.00"],
  ["1.234|5.678", "decimal(15,3)", "1.234|5.678"],
  [".5|+1.5|-2.0", "decimal(15,1)", "0.5|1.5|-2.0"],
  ["1,5E+03|2", "float", "1500|2"],
  [" 42 |7", "integer", "42|7"],
  ["TRUE|False| true", "boolean", "true|false|true"],
  ["31.12.2024|1.2.2024", "date", "2024-12-31|2024-02-01"],
  ["04.05.2021", "date", "2021-05-04"],
  ["04/05/2021|13/05/2021", "date", "2021-05-04|2021-05-13"],
  ["04/05/2021|05/13/2021", "date", "2021-04-05|2021-05-13"],
  ["2024/3/1|2024-03-02|03/03/2024", "date", "2024-03-01|2024-03-02|2024-03-03"],
  ["1 Mar 2024|March 2nd, 2024|03-MAR-2024|4. März 2024", "date", "2024-03-01|2024-03-02|2024-03-03|2024-03-04"],
  ["12/31/2024 5:30 PM|1/2/2024 12:00:01 am", "timestamp", "2024-12-31T17:30:00|2024-01-02T00:00:01"],
  [
    "Fri, 01 Mar 2024 10:00:00 +0100|2024-03-01 10:00:00,5 UTC",
    "timestamp with zone",
    "2024-03-01T09:00:00Z|2024-03-01T10:00:00.5Z",
  ],
  ["5:30 PM|9:05:00", "time", "17:30:00|09:05:00"],
])("%s is %s", async (given, type, values) => {
  expect(await column(given)).toEqual({ type, values, warning: "" });
});

test.each([
  ["04/05/2021|06/07/2021", "--date-format"],
  ["13/05/2021|05/13/2021", "--date-format"],
  ["04/05/2021|31.12.2021", "--date-format"],
  ["31.12.24", "--date-format"],
  ["1-Mar-24", "--date-format"],
  ["1,234|5,678", "--decimal"],
  ["1.5|1,5", "--decimal"],
  ["612 345 678|91 234 567", "--cast"],
  ["192.168.100.200|10.100.100.100", "--cast"],
  ["110 001", "--cast"],
  ["1|2|Total", '"Total" is unlike'],
  ...[
    "007|1",
    "+1.5551234567",
    "555-1234",
    "(12.50)",
    "$5",
    "5%",
    "1,2,3",
    "1.2.10",
    "12:30",
    "NA|DE",
    "NULL|N/A",
    "yes|no",
    "31.02.2024",
    "2 Foo 2024",
    "1|true",
    "0123,5",
  ].map((given) => [given, /^$/]),
])("%s stays text", async (given, warning) => {
  expect(await column(given)).toEqual({ type: "text", values: given, warning: expect.stringMatching(warning) });
});

test.each([
  ["1|NULL|\\N|N/A", {}, "integer", "1|∅|∅|∅", /"NULL", .*"N\/A" are read as NULL/],
  ["NA|2024-03-01", {}, "date", "∅|2024-03-01", /"NA" is read as NULL/],
  ['-|x|"-"', { null: "-" }, "text", "∅|x|-"],
  ["1|NULL|?", { null: ["?"] }, "text", "1|NULL|∅"],
  ["1.234|5.678", { delimiter: ";" }, "text", "1.234|5.678", /--decimal/],
  ["1.234", { delimiter: ";", decimal: "," }, "integer", "1234"],
  ["1.234", { delimiter: ";", decimal: "." }, "decimal(15,3)", "1.234"],
  ["1,234|567", { delimiter: "," }, "integer", "1234|567", /"1,234" is read as 1234/],
  ["1,2|3,4", { delimiter: "," }, "decimal(15,1)", "1.2|3.4", /--decimal/],
  ["04/05/2021", { dateFormat: "mdy" }, "date", "2021-04-05"],
  ["04/05/21|04/05/69", { dateFormat: "DD/MM/YY" }, "date", "2021-05-04|1969-05-04"],
  ["04/05/2021 10:00", { dateFormat: "%d/%m/%Y" }, "timestamp", "2021-05-04T10:00:00"],
  ["20240301", { dateFormat: "YYYYMMDD" }, "date", "2024-03-01"],
  ["20240301|5", { dateFormat: "%Y%m%d" }, "integer", "20240301|5"],
  [
    "1|2".replace(/\d/g, "0$&_03_2024 09h30"),
    { dateFormat: "%d_%m_%Y %Hh%M" },
    "timestamp",
    "2024-03-01T09:30:00|2024-03-02T09:30:00",
  ],
  ["12/31/2021", { dateFormat: "dmy" }, "text", "12/31/2021", /--date-format/],
  [
    "2024-01-01 12:00:00|2024-07-01T12:00:00|2024-07-01T12:00:00Z",
    { timeZone: "Europe/Berlin" },
    "timestamp with zone",
    "2024-01-01T11:00:00Z|2024-07-01T10:00:00Z|2024-07-01T12:00:00Z",
  ],
  ["31.12.2024 23:00", { timeZone: "-03:30" }, "timestamp with zone", "2025-01-01T02:30:00Z"],
  ["1,5|NULL", { allText: true }, "text", "1,5|NULL"],
])("%s with %j is %s", async (given, options, type, values, warning = /^$/) => {
  expect(await column(given, options)).toEqual({ type, values, warning: expect.stringMatching(warning) });
});

test("other columns settle the decimal mark, and that is said", async () => {
  const { rows, warnings } = await readCsv("qty;price\n1.234;12,50\n");
  expect([rows, warnings]).toEqual([[["1234", "12.50"]], [expect.stringContaining('"1.234" is read as 1234')]]);
});

test('"" is a missing number only in a file that quotes freely', async () => {
  expect((await readCsv('"a","b"\n"",1\n"2",1\n')).rows[0]).toEqual([null, "1"]);
  expect(await readCsv('a,b\n"",1\n2,1\n')).toMatchObject({
    types: ["text", "integer"],
    warnings: [expect.stringContaining("--null")],
  });
  expect((await readCsv('a,b\n"",1\n2,1\n', { null: "" })).types).toEqual(["integer", "integer"]);
});

const imposing = (kind) => ({ wantedTypes: [undefined, { name: "v", type: { kind, bits: 64 } }] });

test.each([
  ["04/05/2021|13/05/2021|NULL", "date", "2021-05-04|2021-05-13|∅"],
  ["1.234|007|1,5", "decimal", "1234|7|1.5"],
  ["NaN|N/A", "float", "NaN|∅"],
  ["1,5|NULL", "text", "1,5|NULL"],
])("%s goes into a column of %s", async (given, kind, values) => {
  expect((await column(given, imposing(kind))).values).toBe(values);
});

test.each([
  ["04/05/2021", imposing("date"), "--date-format"],
  ["04/05/2021|13/05/2021|05/13/2021", imposing("date"), "--date-format"],
  ["1,234", imposing("decimal"), "--decimal"],
  ["2024-03-31 02:30:00", { timeZone: "Europe/Berlin" }, "skipped"],
  ["2024-10-27 02:30:00", { timeZone: "Europe/Berlin" }, "twice"],
])("%s with %j is an error", async (given, options, words) => {
  expect(await failure(column(given, options))).toMatchObject({
    code: "VALUE_RANGE",
    place: { row: 1 },
    message: expect.stringContaining(words),
  });
});

test.each([
  { dateFormat: "DD/MM" },
  { timeZone: "Mars" },
  { decimal: ";" },
  { quote: "ab" },
  { delimiter: "\n" },
  { skip: -1 },
  { encoding: "x" },
])("%j is wrong usage", async (options) => {
  expect((await failure(readCsv("a\n", options))).code).toBe("USAGE");
});
