// Archives with the oddities that real tools give them.
import { execFileSync } from "node:child_process";
import { closeSync, openSync, readdirSync, readFileSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { crc32, gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { exportData, importData, inspect, openFileSys, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { csvOf, failure, rowhaul } from "../support/command.js";
import { sqlite } from "../support/engines.js";
import { fileOf, folderOf, hasTools, lines, newPath } from "../support/files.js";
import { centralHeader, endRecord, localHeader, zipOf } from "../support/zips.js";

const CSV = `n,word\n${lines(4000, (n) => `${n},w${(n * 7919) % 100003}`)}`;
const SMALL = "id,v\n1,a\n";

/** Runs a shell script in a new folder of these files, and returns a function from names in it to paths. */
function made(script, files = { "t.csv": CSV }) {
  const folder = folderOf(files);
  execFileSync("sh", ["-ec", script], { cwd: folder, stdio: ["ignore", "ignore", "pipe"] });
  const at = (name) => join(folder, name);
  at.all = (sub) => readdirSync(at(sub)).map((name) => at(join(sub, name)));
  return at;
}

async function loaded(source, options) {
  const { url } = await sqlite.create();
  const summary = await importData(source, url, options);
  return { url, ...summary, rows: Object.fromEntries(summary.tables.map(({ name, rows }) => [name, rows])) };
}
const textOf = async (source, options) => csvOf((await loaded(source, options)).url);
const messageOf = async (source) => (await failure(loaded(source))).message;

describe.runIf(hasTools("tar", "zip", "bzip2", "xz", "zstd", "split"))("archives of real tools", () => {
  test.each(["gzip", "bzip2", "xz", "zstd"])("%s: members after padding count, and garbage fails", async (tool) => {
    const [first, second] = [SMALL, "2,b\n"].map((input) => execFileSync(tool, ["-c"], { input }));
    // The padding starts within a chunk, and ends with one.
    const padded = Buffer.concat([first], 1 << 20);
    const whole = Buffer.concat([padded, second, Buffer.alloc(512), second, Buffer.alloc(8)]);
    expect(await textOf(whole)).toBe(`${SMALL}2,b\n2,b\n`);
    for (const before of [first, padded])
      expect(await failure(loaded(Buffer.concat([before, Buffer.from("3,c\n4,d\n5,e\n6,f\n")])))).toMatchObject({
        code: "CORRUPT_ARCHIVE",
      });
  });

  test.each([
    ["size", 134],
    ["uid", 108],
  ])("a tar whose %s is no number is refused, though its checksum is right", async (_, position) => {
    const tar = readFileSync(made("tar cf a.tar --format=ustar t.csv")("a.tar"));
    tar.write("x", position);
    const sum = tar
      .fill(" ", 148, 156)
      .subarray(0, 512)
      .reduce((all, byte) => all + byte);
    tar.write(`${sum.toString(8).padStart(6, "0")}\0`, 148);
    expect(await messageOf(tar)).toContain("damaged header");
  });

  test("the DOS time in an exported zip is in UTC", async () => {
    const [{ url }, path, hours] = [await sqlite.create("create table t (a int)"), newPath("a.zip"), [new Date()]];
    await exportData(url, path);
    const written = readFileSync(path).readUInt16LE(10) >> 11;
    expect([...hours, new Date()].map((time) => time.getUTCHours())).toContain(written);
  });

  test("zips joined by cat give all their tables, also after a program", async () => {
    const at = made("zip a.zip a.csv; zip b.zip b.csv; zip c.zip c.csv; cat a.csv a.zip b.zip c.zip > all.zip", {
      "a.csv": SMALL,
      "b.csv": CSV,
      "c.csv": SMALL,
    });
    expect((await loaded(at("all.zip"))).rows).toEqual({ a: 1, b: 4000, c: 1 });
  });

  test("a cut zip is not taken for a zip within it or beside it", async () => {
    const inner = zipOf([["b.csv", SMALL]]);
    const outer = zipOf([
      ["a.csv", SMALL],
      ["in.zip", inner],
      ["c.csv", CSV],
    ]);
    const [program, other] = [Buffer.from("#!/bin/sh\nexit # PK\x03\x04\n"), zipOf([["d.csv", SMALL]])];
    const innerEnd = outer.indexOf(inner) + inner.length;
    for (const end of [-10, -20_000, innerEnd, innerEnd + 2])
      for (const parts of [[], [program], [other]].map((before) => [...before, outer.subarray(0, end)]))
        for (const after of [[], [other]].slice(0, parts[0] === program ? 1 : 2))
          expect(await messageOf(Buffer.concat([...parts, ...after]))).toContain("cut short");
    expect(await messageOf(Buffer.concat([other, inner.subarray(0, -10)]))).toContain("cut short");
    const whole = Buffer.concat([program, other, Buffer.alloc(700), outer]);
    expect((await loaded(whole)).rows).toEqual({ d: 1, a: 1, b: 1, c: 4000 });
  });

  test.each(["pax", "gnu"])("a %s volume may end anywhere in the headers of the next file", async (format) => {
    const name = `${"long".repeat(26)}/t.csv`;
    const sizes = [10, 11, 12, 13, 14, 15, 16, 17, 18, 19].map((blocks) => blocks * 512);
    const at = made(
      `for n in ${sizes.join(" ")}; do mkdir $n; head -c $n ${name} > fill.bin
       tar -cM -L 10 -H ${format} $(seq -f "-f $n/v%g.tar" 9) fill.bin empty.bin ${name}; done`,
      { [name]: CSV, "empty.bin": "" },
    );
    for (const size of sizes) expect((await loaded(at(`${size}/v1.tar`))).rows).toEqual({ t: 4000 });
  });

  test("a link to another file of the source adds no rows to one table", async () => {
    const at = made("mkdir d; mv t.csv d; ln -s t.csv d/latest.csv; tar cf d.tar d");
    for (const name of ["d", "d.tar"]) expect((await loaded(at(name), { into: "all" })).rows).toEqual({ all: 4000 });
  });

  test("tars joined by cat give all their tables, and other bytes after a tar are told of", async () => {
    const at = made(
      `tar cf a.tar a.csv; tar cf b.tar b.csv; cat a.tar b.tar > ab.tar; gzip -c a.tar b.tar > ab.tgz
       (cat a.tar; echo signed) > signed.tar; (cat a.tar; gzip -c b.tar) > mixed.tar`,
      { "a.csv": SMALL, "b.csv": CSV },
    );
    for (const name of ["ab.tar", "ab.tgz"]) expect((await loaded(at(name))).rows).toEqual({ a: 1, b: 4000 });
    expect((await loaded(at("signed.tar"))).warnings).toEqual([expect.stringContaining("7 bytes after its end")]);
    expect(await messageOf(at("mixed.tar"))).toContain("goes on after its end marker");
  });

  test.each([
    ["t.csv", "id\n7\n"],
    ["t.csv", 'id,v\n1,a\n2,b\n3,"c\n'],
    ["t.jsonl", '{"old":1}\n'],
    ["t.sql", "create table t(id int); insert into t values (7);"],
    ["t.sql", "create table t(id int); insert into t values ('"],
  ])("only the later %s counts, after %j", async (name, old) => {
    const latest = {
      "t.csv": SMALL,
      "t.jsonl": '{"id":1,"v":"a"}\n',
      "t.sql": "create table t(id int, v text); insert into t values (1, 'a');",
    }[name];
    const at = made(
      `tar cf x.tar ${name}; mv new ${name}; tar rf x.tar ${name}; gzip -k x.tar; zip -q o.zip x.tar.gz`,
      {
        [name]: old,
        new: latest,
      },
    );
    const zip = zipOf([
      [name, old],
      [name, latest],
    ]);
    for (const source of [at("x.tar"), at("x.tar.gz"), at("o.zip"), zip]) expect(await textOf(source)).toBe(SMALL);
    expect(await textOf(at("x.tar.gz"), { resume: true })).toBe(SMALL);
  });

  test("a replaced snapshot and hard links, from a pipe and on a thread", async () => {
    const [old, latest] = [await loaded(fileOf("t.csv", CSV)), await loaded(fileOf("t.csv", SMALL))];
    const folders = [newPath("old/"), newPath("new/")];
    await exportData(old.url, folders[0]);
    await exportData(latest.url, folders[1]);
    const at = made(
      `tar cf s.tar -C ${folders[0]} .; tar rf s.tar -C ${folders[1]} .
       ln t.csv u.csv; tar cf l.tar t.csv u.csv t.csv; rm t.csv; echo 'n,word\n1,"a' > t.csv; tar rf l.tar t.csv
       mv new t.csv; tar rf l.tar t.csv; gzip s.tar l.tar`,
      { "t.csv": CSV, new: SMALL },
    );
    const [piped, threaded] = [newPath("a.db"), newPath("b.db")];
    const results = await Promise.all([
      rowhaul(["import", "-", piped], { input: readFileSync(at("s.tar.gz")) }),
      rowhaul(["import", at("l.tar.gz"), threaded, "--jobs", "2"]),
    ]);
    for (const result of results)
      expect(result).toMatchObject({ status: 0, stderr: expect.stringContaining("only the last copy") });
    expect([await csvOf(piped), await csvOf(threaded, "t"), await csvOf(threaded, "u")]).toEqual([SMALL, SMALL, CSV]);
  });

  test.each([
    ["cp932", "データ", "成績表", "機能", "社員名簿"],
    ["gbk", "数据", "目录", "订单明细", "客户"],
    ["big5", "資料", "成功", "訂單", "客戶名單"],
    ["cp949", "자료", "고객", "주문내역", "상품"],
    ["cp866", "Данные", "заказы", "Клиенты", "товары"],
    ["cp437", "Daten", "Aufträge", "Größen", "Bücher"],
    ["cp850", "dados", "produção", "Órgãos", "preços"],
    ["cp852", "dane", "zamówienia", "płatności", "książki"],
    ["utf8", "données", "élèves", "顧客", "заказы"],
  ])("names in %s", async (page, folder, ...names) => {
    const zip = zipOf(names.map((name) => [iconv.encode(`${folder}\\${name}.csv`, page), SMALL]));
    expect(Object.keys((await loaded(zip)).rows)).toEqual(names);
  });

  test.each([
    ["cp932", "成績表", "機能", "社員名簿"],
    ["euc-jp", "顧客データ", "商品", "社員名簿"],
    ["koi8-r", "заказы", "клиенты", "товары"],
    ["latin1", "élèves", "Aufträge", "años"],
  ])("names in %s in a tar", async (page, ...names) => {
    const octal = (name) => [...iconv.encode(name, page)].map((byte) => `\\${byte.toString(8)}`).join("");
    const at = made(
      `mkdir d; ${names.map((name) => `ln t.csv "d/$(printf '${octal(name)}').csv"`).join(";")}; tar czf x.tgz d`,
    );
    expect((await loaded(at("x.tgz"))).rows).toEqual(Object.fromEntries(names.map((name) => [name, 4000])));
  });

  test("a Unicode path wins, and names that lost their letters do not replace each other", async () => {
    const field = Buffer.concat([Buffer.from("757000000100000000", "hex"), Buffer.from("表.csv")]);
    field.writeUInt16LE(field.length - 4, 2);
    field.writeUInt32LE(crc32("?.csv"), 5);
    expect((await loaded(zipOf([["?.csv", SMALL, field]]))).rows).toEqual({ 表: 1 });
    expect(await messageOf(zipOf([1, 2].map(() => ["?.csv", SMALL])))).toContain("would both be");
  });

  test.each([
    ["NFC", "NFD"],
    ["NFD", "NFC"],
  ])("a table in %s is found by a file in %s", async (ofTable, ofFile) => {
    const { url } = await loaded(fileOf("s.sql", 'create table "élève_학생"("âge" int);'.normalize(ofTable)));
    const zip = zipOf([["élève_학생.csv".normalize(ofFile), "âge\n9\n".normalize(ofFile)]]);
    await importData(zip, url, { table: "élève*".normalize(ofTable) });
    expect((await csvOf(url)).replaceAll('"', "")).toBe("âge\n9\n".normalize(ofTable));
    expect(await verify(zip, url)).toMatchObject({ equal: true });
  });

  test("a count of entries that wrapped", async () => {
    const folders = Array.from({ length: 65_535 }, (_, n) => [`${n}/`, ""]);
    const files = await openFileSys(zipOf([...folders, ["t.csv", SMALL]]));
    expect(await files.fileSize("t.csv")).toBe(SMALL.length);
    await files.close();
  });

  test("offsets and sizes that wrapped, after other bytes", async () => {
    // The large entry is a hole in the file, and is never read.
    const path = newPath("finder.zip");
    const file = openSync(path, "w");
    let at = writeSync(file, "#!/bin/sh\n");
    const [base, directory] = [at, []];
    for (const [name, data, size = data.length] of [
      ["a.csv", SMALL],
      ["film.mov", "", 2 ** 33 + 5],
      ["b.csv", CSV],
    ]) {
      directory.push(centralHeader(name, data, at - base, { size }));
      at += writeSync(file, localHeader(name, data, { size }), 0, undefined, at);
      writeSync(file, data, at);
      at += size;
    }
    const list = Buffer.concat(directory);
    writeSync(file, Buffer.concat([list, endRecord(3, list.length, at - base)]), 0, undefined, at);
    closeSync(file);
    expect((await loaded(path)).rows).toEqual({ a: 1, b: 4000 });
    const files = await openFileSys(path);
    expect(await files.fileSize("film.mov")).toBe(2 ** 33 + 5);
    await files.close();
    rmSync(path);
  });

  test.each([
    "tar czf - t.csv | split -b 5000 - p/x.tar.gz.",
    "tar cf - t.csv | split -db 10240 - p/x.tar.",
    "zip -q - t.csv | split -a3 --numeric-suffixes=1 -b 5000 - p/x.zip.",
    "gzip -c t.csv | split -a1 --numeric-suffixes=1 -b 5000 - p/t.csv.gz.part",
    "split -b 10007 t.csv p/t.csv.",
    "split -db 500 t.csv p/t.csv.part-",
    "split -b 10007 --filter='gzip > $FILE.gz' t.csv p/t.csv.",
    "seq 30000 > big.bin; zip -q -0 -s 64k p/x.zip big.bin t.csv",
    "tar -cM -L 10 $(seq -f '-f p/v%g.tar' 9) t.csv",
    "tar -cM -L 10 -H pax -f p/x.tar $(seq -f '-f p/x.tar-%g' 2 9) t.csv",
  ])("pieces of %s", async (script) => {
    const at = made(`mkdir p; ${script}; tar czf nested.tgz --sort=name p`);
    const pieces = at.all("p");
    const sources = [
      pieces[0],
      pieces,
      pieces.toReversed(),
      at("p"),
      ...(/-cM/.test(script) ? [] : [at("nested.tgz")]),
    ];
    for (const source of sources) expect(await textOf(source)).toBe(CSV);
    expect(await messageOf(pieces[1])).toMatch(/later piece|earlier volume/);
    const [first, second, ...others] = pieces;
    rmSync(second);
    expect(await messageOf(first)).toContain(second.split("/").at(-1));
    for (const piece of others) rmSync(piece);
    expect(await messageOf(first)).toMatch(/missing/);
  });

  test.each([
    "split -xl 16 t.csv p/t.csv.",
    "split -xl 300 -a1 t.csv p/t.csv.",
    "split -l 900 -a1 t.csv p/t.csv.",
    "split -l 900 -a1 --numeric-suffixes=1 t.csv p/t.csv.",
  ])("lines cut by %s are all read", async (script) => {
    const at = made(`mkdir p; ${script}`);
    const pieces = at.all("p");
    for (const source of [pieces[0], at("p")]) expect((await loaded(source)).rows).toEqual({ t: 4000 });
    expect(await messageOf(pieces[3])).toContain("later piece");
    rmSync(pieces.at(-3));
    expect(await messageOf(pieces[0])).toContain(pieces.at(-3).split("/").at(-1));
  });

  test("a file beside a piece that is not read with it is named", async () => {
    const at = made("split -dl 3000 t.csv t.csv.; touch t.csv.01b t.csv.md5; cp t.csv u.csv.1; cp t.csv u.csv.2");
    expect((await loaded(at("t.csv.00"))).warnings.join()).toContain('without "t.csv.01b" beside');
    expect((await loaded(at("u.csv.1"))).warnings.join()).toContain('without "u.csv.2" beside');
    expect((await loaded([at("u.csv.1"), at("u.csv.2")], { into: "u" })).warnings).toEqual([]);
  });

  test("numbered files that each have a header are files of their own", async () => {
    const at = made(`mkdir p; tail -n+2 t.csv | split -dl 900 --filter='(head -1 t.csv; cat) > $FILE' - p/t.csv.`);
    expect([await textOf(at("p")), await textOf(at.all("p"), { into: "t" })]).toEqual([CSV, CSV]);
    expect((await loaded(at("p"))).warnings.join()).toContain("without the first line");
    expect(await textOf(at("p/t.csv.01"), { into: "t" })).toMatch(/^n,word\n901,/);
    for (const [extension, ...texts] of [
      ["csv", "id,v\n1,a\n", "\ufeffV,id\r\nb,2\r\n"],
      ["csv", "id,v\n1,a", "id,v\n2,b"],
      ["jsonl", '{"id":1,"v":"a"}', '{"id":2,"v":"b"}'],
    ]) {
      const names = texts.map((_, index) => `t.${extension}.0${index}`);
      const folder = folderOf(Object.fromEntries(names.map((name, index) => [name, texts[index]])));
      expect(
        await textOf(
          names.map((name) => `${folder}/${name}`),
          { into: "t" },
        ),
      ).toBe("id,v\n1,a\n2,b\n");
    }
    expect((await loaded(fileOf("t.csv.001", SMALL))).warnings.join()).toContain("a later one is missing");
  });

  test("pieces under other names, and numbered files that are whole", async () => {
    const at = made(
      `mkdir p v; (cd p; split -b 10007 ../t.csv); zip -q -0 -s 64k s.zip t.csv u.bin; cat s.z01 s.zip > joined.zip
       tar -cM -L 20 -f v/c -f v/a -f v/b t.csv; cp t.csv t.csv.1; cp t.csv t.csv.2`,
      { "t.csv": CSV, "u.bin": CSV },
    );
    const volumes = ["c", "a", "b"].map((name) => at(`v/${name}`));
    for (const source of [at("p/xaa"), at.all("p"), at("s.zip"), at("joined.zip"), volumes, at("t.csv.1")])
      expect(await textOf(source)).toBe(CSV);
    expect(await messageOf([volumes[0], volumes[2], volumes[1]])).toContain("does not go on");
    const parts = made("mkdir p; split -dl 3000 --additional-suffix=.csv t.csv p/t_");
    expect(await textOf(parts("p"), { into: "t" })).toBe(CSV);
    rmSync(at("s.z01"));
    expect(await messageOf(at("s.zip"))).toContain('"s.z01"');
    const numbered = folderOf({ "t.1.csv": SMALL, "t_000.csv.gz": gzipSync(SMALL) });
    expect((await inspect(numbered)).tables.map(({ name }) => name)).toEqual(["t.1", "t_000"]);
  });
});
