import { execFileSync } from "node:child_process";
import {
  closeSync,
  existsSync,
  ftruncateSync,
  linkSync,
  openSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { exportData, importData, openFile, openFileSys, openTar, openZip, RowhaulError } from "../../src/index.js";
import { csvOf, failure, rowhaul } from "../support/command.js";
import { IS_LONG, sqlite } from "../support/engines.js";
import { archiveOf, fileOf, folderOf, hasTools, lines, newPath, tool } from "../support/files.js";

const CSV = `n,word\n${lines(3000, (n) => `${n},w${(n * n) % 997}`)}`;
const text = async (files, path) => String(Buffer.from(await files.getFile(path)));
const inFolder = (folder, command, ...args) => execFileSync(command, args, { cwd: folder });
const importedCsv = async (source, options) => {
  const { url } = await sqlite.create();
  await importData(source, url, options);
  return csvOf(url);
};

describe.skipIf(!hasTools("tar", "bsdtar", "zip", "unzip", "7zz", "bzip2", "xz", "zstd"))("with the real tools", () => {
  test.each(["gzip", "bzip2", "xz", "zstd"])("%s wraps a tar or a file, in several members too", async (compressor) => {
    const squeeze = (input) => execFileSync(compressor, ["-c"], { input });
    const tar = readFileSync(archiveOf("a.tar", { "t.csv": CSV }));
    for (const bytes of [tar, Buffer.from(CSV)]) {
      const whole = Buffer.concat([squeeze(bytes.subarray(0, 700)), squeeze(bytes.subarray(700))]);
      expect(await importedCsv(whole)).toBe(CSV);
      expect(await failure(importedCsv(whole.subarray(0, -3)))).toMatchObject({ code: "CORRUPT_ARCHIVE" });
    }
  });

  test.each(["Copy", "Deflate", "Deflate64", "BZip2", "LZMA", "XZ"])(
    "a zip by %s is read, with bytes around it and from a pipe",
    async (method) => {
      const path = newPath("a.zip");
      inFolder(folderOf({ "t.csv": CSV }), "7zz", "a", `-mm=${method}`, path, "t.csv");
      const input = Buffer.concat([
        Buffer.from("#!/bin/sh\nexit\n"),
        readFileSync(path),
        Buffer.from("PK\x05\x06 and more bytes that are not a zip"),
      ]);
      expect([await importedCsv(input), (await rowhaul(["cat", "-", "t.csv"], { input })).stdout]).toEqual([CSV, CSV]);
    },
  );

  test.each([
    ["-mm=PPMd", /PPMd/],
    ["-psecret", /encrypted/],
  ])("7zz %s gets an error that names it", async (flag, message) => {
    const path = newPath("a.zip");
    inFolder(folderOf({ "t.csv": CSV }), "7zz", "a", flag, path, "t.csv");
    expect(await failure(importedCsv(path))).toMatchObject({
      code: "UNSUPPORTED",
      message: expect.stringMatching(message),
    });
  });

  test.each([["gnu"], ["posix", "0.0"], ["posix", "0.1"], ["posix", "1.0"]])(
    "a sparse file of 9 GiB in a %s %s tar",
    async (format, version) => {
      const [folder, path] = [folderOf(), newPath("a.tar")];
      const file = openSync(join(folder, "sparse"), "w");
      for (let part = 0; part < 30; part++) writeSync(file, `part ${part}`, part * 65_536 + 5);
      ftruncateSync(file, 9 * 2 ** 30);
      closeSync(file);
      inFolder(
        folder,
        "tar",
        `--format=${format}`,
        version ? `--sparse-version=${version}` : "-S",
        "-Scf",
        path,
        "sparse",
      );
      const files = await openTar(path);
      const opened = await files.open("sparse");
      await opened.seek(29 * 65_536 + 4);
      expect([await files.fileSize("sparse"), await opened.gets(9)]).toEqual([9 * 2 ** 30, "\0part 29\0"]);
      await files.close();
    },
  );

  test("an import follows hard and symbolic links, and enters inner archives", async () => {
    const folder = folderOf({
      "a.csv": CSV,
      "inner.zip": readFileSync(
        archiveOf("z.zip", { "x/d.tar.gz": readFileSync(archiveOf("t.tar.gz", { "d.csv": CSV })) }),
      ),
    });
    linkSync(join(folder, "a.csv"), join(folder, "b.csv"));
    symlinkSync("b.csv", join(folder, "c.csv"));
    const path = newPath("a.tar.gz");
    inFolder(folder, "tar", "czf", path, "a.csv", "b.csv", "c.csv", "inner.zip");
    const { tables } = await importData(path, (await sqlite.create()).url);
    expect(tables.map(({ name, rows }) => `${name} ${rows}`)).toEqual(["a 3000", "b 3000", "c 3000", "d 3000"]);
  });

  test.each(["a.zip", "a.tar", "a.tar.gz", "a.tar.zst"])(
    "an export to %s passes the tools, and so does a change to it",
    async (name) => {
      const path = newPath(name);
      await exportData(
        (
          await sqlite.create(
            `create table "tâble ${"x".repeat(120)}" (a); create table t (a); insert into t values (1)`,
          )
        ).url,
        path,
      );
      const files = await openFileSys(path);
      await files.putFile("more/stored.txt", "plain", { compress: false });
      await files.makeLink("more/link", "stored.txt");
      await files.makeDir("empty");
      await files.close();
      const readers =
        name === "a.zip"
          ? [
              ["unzip", "-p"],
              ["bsdtar", "xOf"],
            ]
          : [
              ["tar", "xOf"],
              ["bsdtar", "xOf"],
            ];
      const env = { ...process.env, LC_ALL: "C.UTF-8" };
      for (const [command, flag] of readers)
        expect(String(execFileSync(command, [flag, path, "t.csv", "more/stored.txt"], { env }))).toBe("a\n1\nplain");
      if (name === "a.zip") expect(tool("unzip", "-t", path)).toContain("No errors");
      if (name !== "a.tar.zst") expect(tool("7zz", "t", path)).toContain("Everything is Ok");
    },
  );

  test.runIf(IS_LONG)("more than 65,535 entries make a zip64", async () => {
    const path = newPath("a.zip");
    const files = await openZip(path, { create: true });
    for (let index = 0; index < 66_000; index++) await files.makeDir(String(index));
    await files.close();
    const again = await openZip(path);
    expect([tool("unzip", "-Z1", path).split("\n").length, (await again.readDir()).length]).toEqual([66_001, 66_000]);
    await again.close();
  });

  test.each([
    ["a.zip", ["zipinfo", "-l"]],
    ["a.tar", ["tar", "--full-time", "-tvf"]],
  ])(
    "changing %s leaves other entries as they were, and the old file whole until close",
    async (name, [lister, ...flags]) => {
      const path = archiveOf(name, { "kept.csv": CSV, "gone.txt": "x" });
      const [before, keptLine] = [
        readFileSync(path),
        () =>
          tool(lister, ...flags, path)
            .match(/.*kept.csv/)[0]
            .replace(/ +/g, " "),
      ];
      const listed = keptLine();
      const [dropped, files] = [await openFileSys(path), await openFileSys(path)];
      for (const each of [dropped, files]) await each.removeFile("gone.txt");
      await dropped.discard();
      expect([readFileSync(path).equals(before), readdirSync(dirname(path))]).toEqual([true, [name]]);
      await files.close();
      const after = await openFileSys(path);
      expect([keptLine(), await after.readDir(), await text(after, "kept.csv")]).toEqual([listed, ["kept.csv"], CSV]);
      await after.close();
    },
  );

  test("a changed tar entry keeps its binary attributes, and what its header cannot hold", async () => {
    const record = Buffer.from("26 SCHILY.xattr.user.k=\xff\0\n", "latin1");
    const [folder, path] = [folderOf({ é: "x" }), newPath("a.tar")];
    const option = "--pax-option=SCHILY.xattr.user.k:=@@";
    inFolder(folder, "tar", "cf", path, "-Hpax", option, "--owner=o:300000", `--group=${"g".repeat(40)}:7`, "é");
    const bytes = readFileSync(path);
    record.copy(bytes, bytes.indexOf("26 SCHILY"));
    writeFileSync(path, bytes);
    const files = await openTar(path);
    await files.setFileMode("é", 0);
    await files.putFile("é", "new");
    await files.close();
    expect(tool("tar", "tvf", path, "--numeric-owner")).toMatch(/^-{10} 300000\/7 +3 /);
    expect(tool("tar", "tvf", path)).toContain(` o/${"g".repeat(40)} `);
    expect(readFileSync(path).includes(record)).toBe(true);
  });

  test("a hard link keeps its content when its original is replaced", async () => {
    const [folder, path] = [folderOf({ a: "old" }), newPath("a.tar")];
    linkSync(join(folder, "a"), join(folder, "b"));
    inFolder(folder, "tar", "cf", path, "a", "b");
    const files = await openTar(path);
    await files.putFile("a", "new");
    await files.close();
    expect(tool("tar", "xOf", path)).toBe("newold");
  });

  test("absolute and climbing names are names, and nothing leads out of a folder", async () => {
    const [outside, path] = [folderOf({ "t.csv": CSV }), newPath("a.tar")];
    inFolder(outside, "tar", "cPf", path, join(outside, "t.csv"), "--transform=s,^t,../u,", "t.csv");
    const [archive, root] = [await openTar(path), folderOf()];
    expect([
      await archive.readDir(),
      await text(archive, join(outside, "t.csv")),
      await text(archive, "../u.csv"),
    ]).toEqual([["..", "/"], CSV, CSV]);
    const target = await openFileSys(root);
    await target.makeLink("absolute", outside);
    await target.makeLink("climbing", "../..");
    for (const name of ["../u.csv", join(outside, "new"), "absolute/new", "climbing/new", "absolute"])
      await failure(target.putFile(name, "x"));
    expect([readdirSync(outside), existsSync(join(root, "../u.csv"))]).toEqual([["t.csv"], false]);
    await archive.close();
  });

  test("an archive inside an archive opens, and can be changed there", async () => {
    const path = archiveOf("outer.tar.gz", { "inner.zip": readFileSync(archiveOf("a.zip", { a: "1" })) });
    const outer = await openTar(path);
    const inner = await openZip(await outer.open("inner.zip", "r+"));
    await inner.putFile("b", "2");
    await inner.close();
    await outer.close();
    const again = await openZip(execFileSync("tar", ["xOf", path]));
    expect([await again.readDir(), (await failure(again.makeDir("c"))).code]).toEqual([["a", "b"], "IO"]);
  });

  test.each([
    [{ maxEntries: 1 }, "a.zip"],
    [{ maxEntries: 1 }, "a.tar"],
    [{ maxNesting: 1 }, "a.tar.gz"],
    [{ maxHeader: 600 }, "a.tar"],
    [{ maxExpansion: 2 }, "a.zip"],
    [{ maxExpansion: 2 }, "a.tar.gz"],
  ])("%j refuses %s", async (limits, name) => {
    const path = archiveOf(name, { [`${"x".repeat(120)}.txt`]: "\n".repeat(3 << 20), "t.csv": CSV });
    expect(await failure(importedCsv(path, limits))).toMatchObject({
      code: "LIMIT",
      remedy: expect.stringContaining("--max-"),
    });
    expect(await importedCsv(path)).toBe(CSV);
  });

  test.each(["a.zip", "a.tar.gz"])("a changed or cut %s gives the same table or a clear error", async (name) => {
    const bytes = readFileSync(archiveOf(name, { "t.csv": "a\n1\n2\n", "u.csv": "b\n3\n" }));
    await fc.assert(
      fc.asyncProperty(fc.nat(bytes.length - 1), fc.integer({ min: 0, max: 255 }), async (at, flip) => {
        const damaged = flip === 0 ? bytes.subarray(0, at) : Buffer.from(bytes).fill(bytes[at] ^ flip, at, at + 1);
        const result = await importData(fileOf(name, damaged), "sqlite::memory:").catch((error) => error);
        if (result instanceof RowhaulError) expect(result.code).not.toBe("INTERNAL");
        else expect(result.tables.map(({ name, rows }) => name + rows)).toEqual(["t2", "u1"]);
      }),
      { numRuns: IS_LONG ? 400 : 150 },
    );
  });

  test("ls and cat", async () => {
    const path = archiveOf("a.tar.gz", { "dump/t.csv": CSV, "\x1b[2J": "" });
    expect((await rowhaul(["ls", path])).stdout).toBe("dump/t.csv\n\\u001b[2J\n");
    expect((await rowhaul(["ls", path, "dump/", "-l"])).stdout).toMatch(
      new RegExp(`^-rw-.* ${CSV.length} 20\\S+Z dump/t.csv\n$`),
    );
    expect(JSON.parse((await rowhaul(["ls", path, "--json"])).stdout).entries[0]).toMatchObject({
      path: "dump/t.csv",
      type: "file",
    });
    expect((await rowhaul(["cat", fileOf("t.csv.gz", gzipSync(CSV)), "t.csv"])).stdout).toBe(CSV);
    for (const command of ["ls", "cat"])
      expect(await rowhaul([command, path, "nothing"])).toMatchObject({ status: 1, stdout: "" });
  });
});

describe("export with an encoding", () => {
  test.each([
    ["utf-16", "\xff\xfea\0\n\0\xe9\0\xac\x20\n\0"],
    ["windows-1252", "a\n\xe9\x80\n"],
  ])("%s is written, and a snapshot in it comes back", async (encoding, bytes) => {
    const { url } = await sqlite.create("create table t (a text); insert into t values ('é€')");
    const [csv, zip] = [newPath("a.csv"), newPath("a.zip")];
    for (const path of [csv, zip]) await exportData(url, path, { encoding });
    expect([readFileSync(csv, "latin1"), await importedCsv(zip)]).toEqual([bytes, "a\né€\n"]);
  });

  test("a character that does not fit is named, and a File is left as it was", async () => {
    const { url } = await sqlite.create("create table t (a text); insert into t values ('?'), ('Łódź')");
    const path = newPath("a.csv");
    writeFileSync(path, "");
    const file = await openFile(path, "r+");
    expect(await failure(exportData(url, file, { encoding: "latin1" }))).toMatchObject({
      code: "VALUE_RANGE",
      place: { table: "t", row: 2, column: "a" },
    });
    await file.close();
    expect(readFileSync(path, "utf8")).toBe("");
  });
});
