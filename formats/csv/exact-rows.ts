import { isDeepStrictEqual } from "node:util";
import type { Chunks } from "../../src/base/chunks.js";
import { decodeToUtf8 } from "../../src/io/text-decoding.js";
import { encodingNamed } from "../../src/io/text-encoding.js";
import { badSnapshot } from "../../src/table/manifest/json-shape.js";
import { MANIFEST_NAME } from "../../src/table/manifest/manifest-writer.js";
import type { TextRows } from "../../src/table/row-log.js";
import type { ExactFile } from "../../src/table/table-format.js";
import { STANDARD_DIALECT } from "./dialect.js";
import { guarded, unguardFormulas } from "./formulas.js";
import { CsvScanner } from "./scanner.js";

/** The rows of a file that our own writer made. */
export async function* readExactly(content: Chunks, file: ExactFile): AsyncIterable<TextRows> {
  const { table, encoding, isSpreadsheet, keepsOriginal } = file;
  const scanner = new CsvScanner(await decodeToUtf8(content, await encodingNamed(encoding)), STANDARD_DIALECT);
  try {
    const columnNames = table.columns.map((column) => column.name);
    if (!isDeepStrictEqual(await scanner.firstRow(true), isSpreadsheet ? columnNames.map(guarded) : columnNames))
      throw badSnapshot(`the header differs from ${MANIFEST_NAME}`);
    scanner.startRows({ columnNames, mostFields: columnNames.length, keepsEmptyRows: true, keepsOriginal });
    for (let rows = await scanner.next(); rows; rows = await scanner.next()) {
      if (isSpreadsheet) unguardFormulas(rows.batch, table.columns);
      yield rows;
    }
  } finally {
    await scanner.close();
  }
}
