import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { csvWriter } from "../../../formats/csv/csv-writer.js";
import { batchesOf } from "../../support/batches.js";
import { failure } from "../../support/command.js";
import { readCsv as read } from "../../support/csv.js";
import { anyTable, awkwardText } from "../../support/values.js";

const textTable = fc.integer({ min: 1, max: 4 }).chain((width) =>
  fc.array(fc.array(fc.option(awkwardText), { minLength: width, maxLength: width })).map((rows) => ({
    columns: Array.from({ length: width }, (_, index) => ({ name: `c${index}`, type: { kind: "text" } })),
    rows,
  })),
);
const ENCODINGS = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-16LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
};

test.each(Object.keys(ENCODINGS))("any table survives write and read at any chunking, in %s", (encoding) =>
  fc.assert(
    fc.asyncProperty(
      fc.oneof(textTable, anyTable),
      fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 }),
      fc.integer({ min: 1, max: 500 }),
      async ({ columns, rows }, sizes, batchBytes) => {
        let text = "";
        for await (const chunk of (await csvWriter()).write({ columns }, batchesOf(rows, columns.length, 7)))
          text += chunk;
        expect(
          (await read(ENCODINGS[encoding](text), { sizes, batchBytes, wantedTypes: columns, declared: true })).rows,
        ).toEqual(rows);
      },
    ),
    { numRuns: 150 },
  ),
);

describe("inference", () => {
  test.each([
    ["1|-2|9223372036854775807", "integer"],
    ["1|9223372036854775808", "decimal"],
    ["89014103211118510721", "decimal"],
    ["1|2.7", "decimal"],
    ["12.50|0.10", "decimal(15,2)"],
    ["0.1234567890123456789|1", "decimal"],
    ["10115|02134", "text"],
    ["+4930123|+1555", "text"],
    ["DE|NA|NULL|\\N", "text"],
    ["12E3|1E5", "text"],
    ["1e+999|1", "text"],
    ["-0|1", "text"],
    ["1.|2", "text"],
    ["true|false", "boolean"],
    ["2024-02-29", "date"],
    ["2024-02-29|2023-02-29", "text"],
    ["2024-03-01|2024-03-01T09:30:00", "text"],
    ["2024-03-01T09:30:00.123456", "timestamp"],
    ["2024-03-01T09:30:00.1234567", "text"],
    ["2024-03-01T09:30:00Z|2024-03-01T09:30:00", "text"],
    ["09:30:00.25", "time"],
    ["123e4567-e89b-12d3-a456-426614174000", "uuid"],
  ])("%s is %s and keeps its text, in any batch size", async (values, type) => {
    for (const batchBytes of [1, 1000]) {
      const result = await read(`a\n${values.replaceAll("|", "\n")}\n`, { batchBytes });
      expect([result.types, result.rows.flat()]).toEqual([[type], values.split("|")]);
    }
  });

  test("other spellings of a value become its canonical text", async () => {
    const { rows, types } = await read("a,b,c,d\nTRUE,1.5e3,2024-03-01 09:30:00.250,2024-03-01T00:30:00+01:00\n");
    expect(types).toEqual(["boolean", "float", "timestamp", "timestamp with zone"]);
    expect(rows).toEqual([["true", "1500", "2024-03-01T09:30:00.25", "2024-02-29T23:30:00Z"]]);
  });
});

test("line ends may be mixed, and the last may be missing", async () => {
  expect((await read('a,b\r\nx,"1\r\n2"\ry,\nz,""', { batchBytes: 3 })).rows).toEqual([
    ["x", "1\r\n2"],
    ["y", null],
    ["z", ""],
  ]);
});

test("short rows and odd names are mended with a warning", async () => {
  const { names, rows, warnings } = await read("a,a ,\nx\ny,,z\n");
  expect([names, rows, warnings.length]).toEqual([
    ["a", "a_2", "column3"],
    [
      ["x", null, null],
      ["y", null, "z"],
    ],
    3,
  ]);
});

test.each([
  ['a,b\n"1\n1",2\n3,4,5\n', "BAD_CSV", { line: 4 }],
  ['a,b\n1,2\n3,"4\n5,6\n', "BAD_CSV", { line: 3, column: "b" }],
  [Buffer.from("\xef\xbb\xbfa,b\n1,2\n3,caf\xe9\n", "latin1"), "BAD_ENCODING", { line: 3, column: "b" }],
  [Buffer.from("\ufeffa,b\n1,\ud800x\n", "utf16le"), "BAD_ENCODING", { line: 2, column: "b" }],
])("bad input %# is refused at its place", async (content, code, place) => {
  for (const batchBytes of [2, 1000])
    expect(await failure(read(content, { batchBytes }))).toMatchObject({ code, place });
});
