// A format is one object in a list, which is all that the file source and the file sinks know of it.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { collected } from "../../src/base/chunks.js";
import { FORMATS } from "../../src/registry/formats.js";
import { openFileSink } from "../../src/sinks/open-file-sink.js";
import { openFileSource } from "../../src/sources/files/file-source.js";
import { cellText } from "../../src/table/batch.js";
import { TEXT } from "../../src/table/column-type.js";
import { Report } from "../../src/table/report.js";
import { transfer } from "../../src/transfer/transfer.js";
import { batchesOf } from "../support/batches.js";
import { folderOf, newPath } from "../support/files.js";

const words = {
  name: "words",
  title: "word list",
  holds: "table",
  extensions: { usual: ["words"], rare: [] },
  recognises: ({ extension }) => extension === "words",
  async open(content, { name, path }) {
    const rows = String(await collected(content))
      .split(" ")
      .map((word) => [word]);
    return {
      table: { name, columns: [{ name: "word", type: TEXT }] },
      typesAreGuessed: false,
      batches: () => batchesOf(rows, 1),
      place: () => ({ path }),
      close: async () => {},
    };
  },
  openWriter: async () => ({
    async *write(_, batches) {
      for await (const batch of batches)
        for (let cell = 0; cell < batch.nulls.length; cell++) yield Buffer.from(`<${cellText(batch, cell)}>`);
    },
  }),
};

test("a new format is found in a folder, named in warnings, and written", async () => {
  const [report, target] = [new Report(), newPath("out.words")];
  const formats = { ...FORMATS, tables: [...FORMATS.tables, words] };
  const source = await openFileSource(folderOf({ "a.words": "one two", "b.png": "x" }), {}, { formats, report });
  const sink = await openFileSink(target, { format: words, container: "words" }, { ...formats, report });
  // A file of one table wants to be told of it beforehand, which a stream of files cannot do.
  const ends = { openSource: async () => source, openSink: async () => ({ ...sink, prepare: async () => {} }) };
  const { tables, warnings } = await transfer(ends, report, {});
  expect(tables).toMatchObject([{ name: "a", rows: 2 }]);
  expect(warnings).toEqual([expect.stringContaining("it is not a .csv, .tsv, .jsonl, .sql or .words file")]);
  expect(readFileSync(target, "utf8")).toBe("<one><two>");
});
