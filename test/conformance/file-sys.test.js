import { Readable } from "node:stream";
import { openFileSys, openMemory, Time } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure } from "../support/command.js";
import { newPath } from "../support/files.js";

/** `again` closes a FileSys and opens it anew, where that is possible. */
const KINDS = [
  { name: "memory", create: async () => ({ files: await openMemory(), again: async (files) => files }) },
  ...["folder", "a.tar", "a.tar.gz", "a.zip"].map((name) => ({
    name,
    async create() {
      const path = newPath(name);
      return {
        files: await openFileSys(path, { create: true }),
        again: (files) => files.close().then(() => openFileSys(path)),
      };
    },
  })),
];
const text = async (files, path) => String(Buffer.from(await files.getFile(path)));
const all = async (items) => {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
};

describe.each(KINDS)("a FileSys in $name", ({ create }) => {
  /** Runs `check` after `change`, both before and after the FileSys is saved. */
  async function holds(change, check) {
    const { files, again } = await create();
    await change(files);
    await check(files);
    const saved = await again(files);
    await check(saved);
    await saved.close();
  }

  test("has folders, also those that only a path implies", () => {
    const long = `${"lång/".repeat(40)}😀.txt`;
    return holds(
      async (files) => {
        await files.putFile("a/b/c.txt", "hello");
        await files.makeDir("a/empty");
        await files.putFile("z", new Uint8Array());
        await files.putFile(long, "far");
      },
      async (files) => {
        expect([await files.readDir(""), await files.readDir("a")]).toEqual([
          ["a", "lång", "z"],
          ["b", "empty"],
        ]);
        expect(await files.readDir("a", { recursive: true })).toEqual(["b", "b/c.txt", "empty"]);
        expect(await all(files)).toHaveLength(46);
        expect(await Promise.all(["", "a/b", "z", "no", "z/no"].map((path) => files.fileType(path)))).toEqual([
          "directory",
          "directory",
          "file",
          "absent",
          "absent",
        ]);
        expect([await files.fileSize("a/b/c.txt"), await files.fileSize("a"), await text(files, long)]).toEqual([
          5,
          0,
          "far",
        ]);
        expect((await all(files.entries("a/b"))).at(-1)).toMatchObject({ path: "a/b/c.txt", type: "file", size: 5 });
      },
    );
  });

  test("follows links unless told not to, and refuses loops", () =>
    holds(
      async (files) => {
        await files.putFile("dir/file", "old");
        for (const [path, target] of [
          ["dir/up", "../to-dir/file"],
          ["to-dir", "dir"],
          ["loop", "loop"],
          ["dangling", "no"],
        ])
          await files.makeLink(path, target);
        await files.putFile("dir/up", "new");
      },
      async (files) => {
        expect([await text(files, "to-dir/up"), await text(files, "dir/file"), await files.readLink("dir/up")]).toEqual(
          ["new", "new", "../to-dir/file"],
        );
        expect([
          await files.fileType("to-dir"),
          await files.fileType("to-dir", { followLinks: false }),
          await files.fileType("dangling"),
        ]).toEqual(["directory", "link", "absent"]);
        expect((await failure(files.fileType("loop"))).message).toContain("loop");
        expect((await failure(files.readLink("dir"))).message).toContain("not a link");
      },
    ));

  test("keeps mode, time, owner and group, also of a link itself", () => {
    const [owner, group] = process.getuid() === 0 ? ["54321", "root"] : [];
    const itself = { followLinks: false };
    return holds(
      async (files) => {
        await files.putFile("file", "x");
        await files.makeLink("link", "file");
        await files.setFileMode("link", 0o640);
        await files.setMTime("link", Time.parse("2024-03-01T09:30:01.123456+01:00"));
        await files.setMTime("link", new Date("1969-07-20T20:17:00Z"), itself);
        if (owner) await Promise.all([files.setOwner("link", "root"), files.setOwner("link", owner, itself)]);
        if (group) await files.setGroup("link", "54322").then(() => files.setGroup("link", group, itself));
      },
      async (files) => {
        const times = [await files.getMTime("file"), await files.getMTime("link", itself)];
        expect([await files.getFileMode("file"), ...times.map(String)]).toEqual([
          0o640,
          "2024-03-01T08:30:01.123456Z",
          "1969-07-20T20:17:00Z",
        ]);
        if (!owner) return;
        expect([await files.getOwner("link"), await files.getOwner("link", itself)]).toEqual(["root", owner]);
        expect([await files.getGroup("link"), await files.getGroup("link", itself)]).toEqual(["54322", group]);
      },
    );
  });

  test("removes files, links and empty folders, and refuses what does not fit", () =>
    holds(
      async (files) => {
        for (const path of ["a/one", "b/two"]) await files.putFile(path, "x");
        await files.makeLink("link", "b/two");
        await files.removeFile("link");
        await files.removeFile("a/one");
      },
      async (files) => {
        expect(await all(files)).toEqual(["a", "b", "b/two"]);
        const refused = [
          files.removeFile("b"),
          files.makeDir("b"),
          files.putFile("b", ""),
          files.getFile("b"),
          files.getFile("no"),
          files.readDir("b/two"),
          files.putFile("b/two/x", ""),
          files.putFile("../out", ""),
          files.setFileMode("b", -1),
        ];
        const codes = (await Promise.all(refused.map(failure))).map(({ code }) => code);
        expect(codes).toEqual([
          "IO",
          "IO",
          "IO",
          "IO",
          "NOT_FOUND",
          "NOT_FOUND",
          "NOT_FOUND",
          "VALUE_RANGE",
          "VALUE_RANGE",
        ]);
      },
    ));

  test("streams in both directions, and a stream that fails changes nothing", () => {
    const parts = Array.from({ length: 70 }, (_, index) => Buffer.alloc(100_000, index));
    async function* broken() {
      yield "half";
      throw new Error("broken");
    }
    return holds(
      async (files) => {
        await Promise.all([
          files.putFile("big", Readable.from(parts)),
          files.putFile("stored", Readable.from(parts), { compress: false }),
        ]);
        await failure(files.putFile("big", broken()));
      },
      async (files) => {
        for (const path of ["stored", "big", "stored", "big"])
          expect(Buffer.concat(await all(files.getStream(path))).equals(Buffer.concat(parts))).toBe(true);
      },
    );
  });

  test.each(
    [
      ["r", "one", "one", false],
      ["w", false, "X", true],
      ["a", false, "oneX", true],
      ["r+", "one", "Xne", true],
      ["w+", "", "X", true],
      ["a+", "one", "oneX", true],
    ].flatMap((row) => [row, [row[0].replace(/^./, "$&t"), ...row.slice(1)]]),
  )("opens a file in mode %s", (mode, read, after, writes) =>
    holds(
      async (files) => {
        await files.putFile("f", "one");
        const file = await files.open("f", mode);
        expect(await file.gets(9).catch(() => false)).toBe(read);
        await file.seek(0);
        expect(
          await file.write("X").then(
            () => true,
            () => false,
          ),
        ).toBe(writes);
        await file.close();
        expect(
          await files
            .open("new", mode)
            .then((other) => other.close())
            .then(
              () => true,
              () => false,
            ),
        ).toBe(!mode.startsWith("r"));
      },
      async (files) => expect(await text(files, "f")).toBe(after),
    ),
  );

  test.each(["utf-8", "utf-16le", "utf-16be", "utf-16"])("writes, appends and reads lines in %s", (encoding) =>
    holds(
      async (files) => {
        for (const mode of ["w", "a"]) {
          const file = await files.open("f", mode, encoding);
          await file.writeln(`${mode} \u0a0a😀`);
          await file.close();
        }
      },
      async (files) => {
        const file = await files.open("f", "r", encoding.slice(0, 6));
        expect(await all(file)).toEqual(["w \u0a0a😀", "a \u0a0a😀"]);
        await file.close();
      },
    ),
  );

  test("closes its files with itself", async () => {
    const { files } = await create();
    const file = await files.open("f", "w");
    await files.close();
    for (const use of [file.write("x"), files.readDir()]) expect(await failure(use)).toMatchObject({ code: "CLOSED" });
  });
});
