// Archives of more than 4 GiB. Their content is zeros, which compress quickly and are holes on disk.
import { closeSync, openSync, rmSync, statSync, writeSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { constants, crc32, deflateRawSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { pack } from "../../formats/zip/extra-fields.js";
import { writeWithYazl } from "../../formats/zip/yazl-writer.js";
import { writeZip } from "../../formats/zip/zip-writer.js";
import { chunksOf } from "../../src/base/chunks.js";
import { newEntry } from "../../src/files/archive.js";
import { importData, openZip } from "../../src/index.js";
import { gunzip } from "../../src/io/compression/deflate.js";
import { csvOf } from "../support/command.js";
import { hasTools, newPath, tool } from "../support/files.js";
import { centralHeader, endRecord, localHeader } from "../support/zips.js";

const ZEROS = Buffer.alloc(1 << 20);
const BLOCKS = 4097;
const SIZE = BLOCKS * ZEROS.length;
const CSV = "id,v\n1,a\n";
const zeros = () => chunksOf(...Array(BLOCKS).fill(ZEROS));

async function lengthOf(chunks) {
  let length = 0;
  for await (const chunk of chunks) length += chunk.length;
  return length;
}

describe.runIf(process.env.ROWHAUL_LARGE && hasTools("unzip"))("more than 4 GiB", { timeout: 3_600_000 }, () => {
  test("a zip is written, and read back by unzip and by us", async ({ onTestFinished }) => {
    const path = newPath("large.zip");
    onTestFinished(() => rmSync(path));
    const entries = [
      // An export does not know the size of a table before it has written it.
      { ...newEntry("streamed.bin", "file", 0n), size: undefined, read: zeros },
      { ...newEntry("stored.bin", "file", 0n), size: SIZE, compress: false, read: zeros },
      { ...newEntry("t.csv", "file", 0n), size: undefined, read: () => chunksOf(Buffer.from(CSV)) },
    ];
    const file = openSync(path, "w");
    let at = 0;
    for await (const chunk of writeZip(entries))
      at += chunk === ZEROS ? chunk.length : writeSync(file, chunk, 0, chunk.length, at);
    closeSync(file);
    expect(statSync(path).size).toBeGreaterThan(SIZE);

    expect(tool("unzip", "-p", path, "t.csv")).toBe(CSV);
    const database = newPath("copy.db");
    await importData(path, database);
    expect(await csvOf(database)).toBe(CSV);
    const files = await openZip(path);
    for (const name of ["streamed.bin", "stored.bin"])
      expect([await files.fileSize(name), await lengthOf(files.getStream(name))]).toEqual([SIZE, SIZE]);
    await files.close();
    expect(tool("unzip", "-tq", path)).toContain("No errors");
  });

  test("yazl writes an export with an entry of that size, and one after it", async () => {
    const files = [
      { ...newEntry("streamed.bin", "file", 0n), size: undefined, read: zeros },
      { ...newEntry("t.csv", "file", 0n), size: undefined, read: () => chunksOf(Buffer.from(CSV)) },
    ];
    const path = newPath("large.zip");
    await writeFile(path, writeWithYazl(files));
    const zip = await openZip(path);
    expect([await zip.fileSize("streamed.bin"), tool("unzip", "-p", path, "t.csv")]).toEqual([SIZE, CSV]);
    await zip.close();
    expect(tool("unzip", "-tq", path)).toContain("No errors");
  });

  test("a size that wrapped is no damage, in a gzip and in a zip without zip64", async () => {
    const block = deflateRawSync(ZEROS, { finishFlush: constants.Z_SYNC_FLUSH });
    const data = Buffer.concat([...Array(BLOCKS).fill(block), Buffer.from([3, 0])]);
    let crc = 0;
    for await (const chunk of zeros()) crc = crc32(chunk, crc);
    const gzip = chunksOf(Buffer.from("1f8b0800000000000003", "hex"), data, pack([4, crc], [4, SIZE % 2 ** 32]));
    expect(await lengthOf(gunzip(gzip))).toBe(SIZE);

    const numbers = { method: 8, crc, length: SIZE };
    const [local, central] = [localHeader("a", data, numbers), centralHeader("a", data, 0, numbers)];
    const files = await openZip(
      Buffer.concat([local, data, central, endRecord(1, central.length, local.length + data.length)]),
    );
    expect(await lengthOf(files.getStream("a"))).toBe(SIZE);
    await files.close();
  });
});
