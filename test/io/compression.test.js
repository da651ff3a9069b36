import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decodeBzip2 } from "../../src/io/compression/bzip2.js";
import { decodeDeflate64 } from "../../src/io/compression/deflate64.js";
import { decodeLzmaAlone, decodeZipLzma } from "../../src/io/compression/lzma.js";
import { decodeShrink } from "../../src/io/compression/shrink.js";
import { decodeXz } from "../../src/io/compression/xz.js";
import { decodeZstd, encodeZstd } from "../../src/io/compression/zstd.js";
import { chunked } from "../support/batches.js";
import { folderOf, hasTools, lines } from "../support/files.js";

const MB = 1 << 20;
const WINDOW = 128 * MB;
const NOTHING = Buffer.alloc(0);
const CORRUPT = { code: "CORRUPT_ARCHIVE" };

const table = (rows) => Buffer.from(lines(rows, (row) => `${row},name ${(row * 7919) % 1013},${(row * row) % 97}.50`));
const noise = (length) => createHash("shake128", { outputLength: length }).update("rowhaul").digest();
const SMALL = Buffer.concat([table(150), noise(100), Buffer.alloc(600, "a")]);
const MIXED = Buffer.concat([table(15_000), noise(200_000), Buffer.alloc(300_000), noise(40_000), table(9000)]);

const piped = (command) => (input) => {
  const [tool, ...args] = command.split(" ");
  return execFileSync(tool, args, { input, maxBuffer: 256 * MB });
};

/** The compressed bytes of the one entry of a zip made by 7-Zip. */
const zipped = (method) => (content) => {
  const cwd = folderOf({ content });
  execFileSync("7zz", ["a", `-mm=${method}`, "-mx=3", "a.zip", "content"], { cwd });
  const zip = readFileSync(join(cwd, "a.zip"));
  const start = 30 + zip.readUInt16LE(26) + zip.readUInt16LE(28);
  return zip.subarray(start, start + zip.readUInt32LE(18));
};

/** Packs [value, width] pairs, lowest bit first. */
function packBits(fields) {
  const bytes = Buffer.alloc(Math.ceil(fields.reduce((sum, [, width]) => sum + width, 0) / 8));
  let at = 0;
  for (const [value, width] of fields) {
    for (let bit = 0; bit < width; bit++, at++) bytes[at >> 3] |= ((value >> bit) & 1) << (at & 7);
  }
  return bytes;
}

/** No installed tool writes Shrink. This LZW widens its codes but never clears them. */
function shrunk(content) {
  const codes = new Map();
  const fields = [];
  let width = 9;
  let code = content[0];
  for (const byte of [...content.subarray(1), "end"]) {
    const key = `${code} ${byte}`;
    if (!codes.has(key)) {
      for (; code >> width; width++) fields.push([256, width], [1, width]);
      fields.push([code, width]);
    }
    code = codes.get(key) ?? byte;
    if (code === byte && codes.size + 257 < 8192) codes.set(key, codes.size + 257);
  }
  return packBits(fields);
}

async function collect(chunks) {
  const parts = [];
  for await (const chunk of chunks) parts.push(chunk);
  return Buffer.concat(parts);
}

const whole = (bytes) => chunked(bytes, [MB]);

async function expectBytes(chunks, expected) {
  expect((await collect(chunks)).equals(expected)).toBe(true);
}

const CODECS = {
  bzip2: { decode: decodeBzip2, checked: true, encoders: ["bzip2 -1", "bzip2 -9"].map(piped) },
  xz: {
    decode: (chunks) => decodeXz(chunks, WINDOW),
    checked: true,
    encoders: [
      "xz -1",
      "xz -0 -C crc32 -T2 --block-size=200000",
      "xz -C sha256 --lzma2=dict=4096,lc=1,lp=3,pb=4",
      "xz -C none",
    ].map(piped),
  },
  zstd: {
    decode: (chunks) => decodeZstd(chunks, WINDOW),
    checked: true,
    encoders: ["zstd", "zstd -16", "zstd --fast=5 --no-check", "zstd --zstd=wlog=10", "zstd --long=27"].map(piped),
  },
  lzma: {
    decode: (chunks) => decodeLzmaAlone(chunks, WINDOW),
    encoders: ["xz -F lzma -1", "xz -F lzma --lzma1=dict=4096,lc=0,lp=2,pb=0"].map(piped),
  },
  "zip lzma": {
    decode: (chunks, length) => decodeZipLzma(chunks, length, WINDOW),
    encoders: ["LZMA", "LZMA:eos=off"].map(zipped),
  },
  deflate64: { decode: decodeDeflate64, encoders: [zipped("Deflate64")] },
  shrink: { decode: decodeShrink, encoders: [shrunk] },
};

describe.runIf(hasTools("bzip2", "xz", "zstd", "7zz"))("compression", () => {
  describe.each(Object.entries(CODECS))("%s", (_, { decode, encoders, checked }) => {
    const [encode] = encoders;
    const decodeSmall = (bytes) => collect(decode(whole(bytes), SMALL.length));

    test.each(encoders.map((encoder, index) => [index, encoder]))("reads variant %i", async (_, encoder) => {
      await expectBytes(decode(chunked(encoder(MIXED), [70_001, 3, 5000]), MIXED.length), MIXED);
      await expectBytes(decode(chunked(encoder(SMALL), [1]), SMALL.length), SMALL);
    });

    test("reads any chunking", async () => {
      const content = table(1500);
      const bytes = encode(content);
      const sizes = fc.array(fc.integer({ min: 1, max: 6000 }), { minLength: 1 });
      const property = (each) => expectBytes(decode(chunked(bytes, each), content.length), content);
      await fc.assert(fc.asyncProperty(sizes, property), { numRuns: 15 });
    });

    test("refuses every truncation", async () => {
      const bytes = encode(SMALL);
      const property = async (length) => {
        await expect(decodeSmall(bytes.subarray(0, length))).rejects.toMatchObject(CORRUPT);
      };
      const examples = [[0], [1], [bytes.length - 4], [bytes.length - 1]];
      await fc.assert(fc.asyncProperty(fc.nat(bytes.length - 1), property), { examples });
    });

    test("reports a changed byte as damage, as far as the format can tell", async () => {
      const bytes = encode(SMALL);
      const property = async (at, mask) => {
        const changed = Buffer.from(bytes);
        changed[at] ^= mask;
        const result = await decodeSmall(changed).catch((error) => error);
        if (result instanceof Error) expect(["CORRUPT_ARCHIVE", "LIMIT"]).toContain(result.code);
        else if (checked) expect(result.equals(SMALL)).toBe(true);
      };
      const masks = fc.integer({ min: 1, max: 255 });
      await fc.assert(fc.asyncProperty(fc.nat(bytes.length - 1), masks, property), { numRuns: 300 });
    });

    test("allows only zeros after the end", async () => {
      const bytes = encode(SMALL);
      expect(await decodeSmall(Buffer.concat([bytes, Buffer.alloc(513)]))).toEqual(SMALL);
      for (const tail of [Buffer.from("x"), Buffer.from("\0\0\0\0more than a header"), bytes.subarray(0, 20)]) {
        await expect(decodeSmall(Buffer.concat([bytes, tail]))).rejects.toMatchObject(CORRUPT);
      }
    });

    test("passes on the input's error, and closes the input when left early", async () => {
      const bytes = encode(SMALL);
      const error = new Error("unplugged");
      async function* failing() {
        yield bytes.subarray(0, 100);
        throw error;
      }
      await expect(collect(decode(failing(), SMALL.length))).rejects.toBe(error);
      let closed = false;
      async function* endless() {
        try {
          yield bytes;
          for (;;) yield Buffer.alloc(MB);
        } finally {
          closed = true;
        }
      }
      for await (const _ of decode(endless(), SMALL.length)) break;
      expect(closed).toBe(true);
    });

    if (!checked) return;

    test("reads concatenated streams, empty ones too", async () => {
      const parts = [NOTHING, SMALL, NOTHING, Buffer.from("aaaa"), SMALL];
      await expectBytes(decode(whole(Buffer.concat(parts.map(encode)))), Buffer.concat(parts));
    });

    test("expands a tiny input in small chunks", async () => {
      let length = 0;
      for await (const chunk of decode(whole(encode(Buffer.alloc(16 * MB))))) {
        expect(chunk.length).toBeLessThanOrEqual(MB);
        length += chunk.length;
      }
      expect(length).toBe(16 * MB);
    });
  });

  test("a window above the limit names --max-window, unless the content is known to be smaller", async () => {
    const lzma = zipped("LZMA")(MIXED);
    for (const chunks of [
      decodeXz(whole(piped("xz -T1")(SMALL)), MB),
      decodeZstd(whole(piped("zstd --long=27")(MIXED)), 4096),
      decodeLzmaAlone(whole(piped("xz -F lzma")(SMALL)), MB),
      decodeZipLzma(whole(lzma), MIXED.length, 4096),
    ]) {
      await expect(collect(chunks)).rejects.toMatchObject({
        code: "LIMIT",
        remedy: expect.stringMatching("--max-window"),
      });
    }
    await expectBytes(decodeZipLzma(whole(lzma), MIXED.length, MIXED.length), MIXED);
  });

  test("zip LZMA has to have the stated length", async () => {
    const bytes = zipped("LZMA")(SMALL);
    for (const length of [0, SMALL.length - 1, SMALL.length + 1]) {
      await expect(collect(decodeZipLzma(whole(bytes), length, WINDOW))).rejects.toMatchObject(CORRUPT);
    }
  });

  test("xz streams may be padded by fours, and other filters are named as unsupported", async () => {
    const bytes = piped("xz -0")(SMALL);
    const padded = (count) => decodeXz(whole(Buffer.concat([bytes, Buffer.alloc(count), bytes])), WINDOW);
    await expectBytes(padded(8), Buffer.concat([SMALL, SMALL]));
    await expect(collect(padded(3))).rejects.toMatchObject(CORRUPT);
    const filtered = decodeXz(whole(piped("xz --x86 --lzma2")(SMALL)), WINDOW);
    await expect(collect(filtered)).rejects.toMatchObject({ code: "UNSUPPORTED" });
  });

  test("zstd skips skippable frames", async () => {
    const skippable = Buffer.from("5a2a4d1803000000010203", "hex");
    const bytes = Buffer.concat([skippable, piped("zstd")(SMALL), skippable]);
    await expectBytes(decodeZstd(chunked(bytes, [2]), WINDOW), SMALL);
  });

  test.each([0, 1, 4 * MB, 9 * MB])("zstd reads %i encoded bytes, and so do we", async (length) => {
    const content = Buffer.alloc(length, MIXED);
    const bytes = await collect(encodeZstd(chunked(content, [700_001])));
    expect(piped("zstd -d")(bytes).equals(content)).toBe(true);
    await expectBytes(decodeZstd(whole(bytes), WINDOW), content);
    bytes[bytes.length - 1] ^= 1;
    await expect(collect(decodeZstd(whole(bytes), WINDOW))).rejects.toMatchObject(CORRUPT);
  });
});

test("deflate64 has 16-bit match lengths", async () => {
  // A last block with fixed codes, their bits reversed: "a", length code 285, distance 1, end of block.
  const bytes = packBits([
    [3, 3],
    [0x89, 8],
    [0xa3, 8],
    [65_535, 16],
    [0, 5],
    [0, 7],
  ]);
  await expectBytes(decodeDeflate64(whole(bytes)), Buffer.alloc(65_539, "a"));
});

test("shrink reuses the codes that a partial clearing frees", async () => {
  // Before the clearing 257 is "ab", 258 "ba", 259 "abc"; only 257 is a prefix. After it 258 is "cd".
  const bytes = packBits([97, 98, 257, 99, 256, 2, 100, 258, 257].map((code) => [code, 9]));
  await expectBytes(decodeShrink(whole(bytes), 10), Buffer.from("ababcdcdab"));
});
