// An export goes through yazl or through the writer of parallel blocks, and must behave the same in both.
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { zip } from "../../formats/zip/format.js";
import { chunksOf, collected } from "../../src/base/chunks.js";
import { createArchiveWriter } from "../../src/files/archive-writer.js";
import { hasTools, newPath, tool } from "../support/files.js";

const BLOCK = randomBytes(1 << 18);
/** yazl states version 6.3 of the format as the one that made an entry. */
const isByYazl = (bytes) => bytes[bytes.lastIndexOf("PK\x01\x02") + 4] === 63;
const writerTo = async (write, jobs) =>
  createArchiveWriter((await zip.open()).write, { write, commit: async () => {}, close: async () => {} }, jobs);

describe.each([
  { blocks: 1, jobs: undefined, byYazl: true },
  { blocks: 9, jobs: 1, byYazl: true },
  { blocks: 9, jobs: undefined, byYazl: false },
])("$blocks blocks with jobs $jobs", ({ blocks, jobs, byYazl }) => {
  const content = () => chunksOf(...Array(blocks).fill(BLOCK));

  test.runIf(hasTools("unzip"))("make a whole zip", async () => {
    let bytes;
    const writer = await writerTo(async (chunks) => (bytes = await collected(chunks)), jobs);
    await writer.putStream("empty.csv", chunksOf());
    await writer.putStream("large.bin", content());
    await writer.putStream("t.csv", chunksOf(Buffer.from("a\n")));
    await writer.commit();
    const path = newPath("a.zip");
    writeFileSync(path, bytes);
    expect(tool("unzip", "-tq", path)).toContain("No errors");
    expect(tool("unzip", "-l", path)).toMatch(new RegExp(`${blocks * BLOCK.length + 2} +3 files`));
    expect(isByYazl(bytes)).toBe(byYazl);
  });

  test("pass on an error of their source", async () => {
    const writer = await writerTo(collected, jobs);
    async function* failing() {
      yield* content();
      throw new Error("the connection is lost");
    }
    await expect(writer.putStream("t.csv", failing())).rejects.toThrow("the connection is lost");
    await writer.close();
  });
});

test.each([1, undefined])(
  "with jobs %s, an output that stalls and fails holds up its source and closes it",
  async (jobs) => {
    let [taken, isClosed] = [0, false];
    async function* endless() {
      try {
        for (; ; taken += BLOCK.length) yield BLOCK;
      } finally {
        isClosed = true;
      }
    }
    const writer = await writerTo(async (chunks) => {
      for await (const _ of chunks)
        await new Promise((_, fail) => setTimeout(fail, 200, new Error("the disk is full")));
    }, jobs);
    await expect(writer.putStream("t.csv", endless())).rejects.toThrow("the disk is full");
    await expect.poll(() => isClosed).toBe(true);
    expect(taken).toBeLessThan(4 << 20);
    await writer.close();
  },
);
