import { existsSync, readFileSync } from "node:fs";
import { importData } from "rowhaul";
import { describe, expect, test } from "vitest";
import { csvOf, failure, rowhaul } from "../support/command.js";
import { sqlite, withOneMysql } from "../support/engines.js";
import { archiveOf, fileOf, folderOf, lines, newPath } from "../support/files.js";

async function load(source, url, options) {
  const rejects = newPath("bad.jsonl");
  const { tables } = await importData(source, url, { rejects, ...options });
  return {
    tables,
    bad: readFileSync(rejects, "utf8")
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line)),
  };
}

describe.each(withOneMysql(0))("$name", (engine) => {
  test("each bad row is written with its place, reason and text, and the others load", async () => {
    const { url } = await engine.create(
      "create table t (id int primary key, qty int not null check (qty > 0), note text); insert into t values (9, 9, 'old')",
    );
    const rows = [
      '1,1,"a\nb"',
      "2,2.7,x",
      "3,3,x,y",
      "1,4,again",
      "5,,x",
      "6,-1,x",
      "7,7,caf\xe9",
      "9,1,x",
      "8,8,\xc3\xa9",
      '10,1,"open',
      "11,1,x",
    ];
    const { tables, bad } = await load(
      fileOf("t.csv", Buffer.from(`id,qty,note\n${rows.join("\n")}\n`, "latin1")),
      url,
      { ifExists: "append" },
    );
    expect(tables).toMatchObject([{ rows: 3, rejected: 8 }]);
    expect(bad.map(({ line, text }) => `${line} ${text}`)).toEqual([
      "4 2,2.7,x",
      "5 3,3,x,y",
      "6 1,4,again",
      "7 5,,x",
      "8 6,-1,x",
      "9 7,7,caf\\xE9",
      "10 9,1,x",
      '12 10,1,"open',
    ]);
    expect(bad[0]).toMatchObject({
      file: expect.stringContaining("t.csv"),
      column: "qty",
      reason: '"2.7" is not an integer',
    });
    expect((await csvOf(url, "t")).split("\n").sort().join()).toBe(
      ['1,1,"a', "11,1,x", "8,8,é", "9,9,old", 'b"', "id,qty,note", ""].sort().join(),
    );
  });

  test("rows without a parent are rejected, whatever the order of the files", async () => {
    const { url } = await engine.create(
      "create table p (id int primary key, n int not null); create table c (id int primary key, p int, boss int, foreign key (p) references p (id), foreign key (boss) references c (id))",
    );
    const source = archiveOf("a.tar.gz", {
      "c.csv": "id,p,boss\n1,1,5\n2,2,\n3,7,\n4,1,3\n5,,\n",
      "p.csv": "id,n\n1,1\n2,\n",
    });
    const { tables, bad } = await load(source, url);
    expect(tables).toMatchObject([
      { name: "c", rows: 2, rejected: 3 },
      { name: "p", rows: 1, rejected: 1 },
    ]);
    expect(bad.map(({ text }) => text)).toEqual(["2,2,", "3,7,", "4,1,3", "2,"]);
  });

  test("a table that is read twice lists its bad rows once", async () => {
    const { url } = await engine.create();
    const content = `a,b\n${lines(150_000, (n) => (n % 50_000 === 7 ? "1,2,3" : `${n},text`))}2.5,x\n`;
    const { tables, bad } = await load(fileOf("t.csv", content), url);
    expect([tables[0].rows, bad.map(({ line }) => line)]).toEqual([149_998, [8, 50_008, 100_008]]);
  });

  test("--into fills one table from files with different columns, and a missing one takes its default", async () => {
    const { url } = await engine.create("create table t (id int primary key, tag varchar(9) default 'none', day date)");
    const files = {
      "1.csv": "ID,day\n1,04/05/2021\n",
      "4.csv": "ID,day\n4,14/05/2021\n",
      "2.csv": "day,tag,id\n13/05/2021,,2\n",
      "3.csv": "id\n3\n1\n",
    };
    expect((await failure(importData(folderOf(files), url, { into: "t" }))).place).toMatchObject({
      path: [expect.any(String), "3.csv"],
      line: 3,
    });
    const { tables, bad } = await load(folderOf(files), url, { into: "t" });
    expect([tables, bad]).toMatchObject([[{ name: "t", rows: 4, rejected: 1 }], [{ line: 3, text: "1" }]]);
    expect(await csvOf(url, "t")).toBe("id,tag,day\n1,none,2021-05-04\n2,,2021-05-13\n3,none,\n4,none,2021-05-14\n");
  });
});

test("the command writes CSV and exits with 3, or with 0 when no row is bad", async () => {
  const rejects = newPath("bad.csv");
  const run = (content, ...flags) =>
    rowhaul(["import", fileOf("t.csv", content), newPath("a.db"), "--rejects", rejects, ...flags]);
  expect((await run('a,b\n1,2\n"x",4,5\n', "--max-rejects", "0")).status).toBe(1);
  expect(existsSync(rejects)).toBe(false);
  expect(await run('a,b\n1,2\n"x",4,5\n', "--max-rejects", "1")).toMatchObject({
    status: 3,
    stdout: expect.stringContaining("1 row, 1 rejected"),
  });
  expect(readFileSync(rejects, "utf8")).toMatch(
    /^file,line,column,reason,text\n".*t.csv",3,,"the row has more .*","""x"",4,5"\n$/,
  );
  expect((await run("a,b\n1,2\n")).status).toBe(0);
  expect(readFileSync(rejects, "utf8")).toBe("file,line,column,reason,text\n");
});

test("the rejects never replace a source", async () => {
  const source = fileOf("t.csv", "a\n1\n");
  expect((await failure(importData(source, newPath("a.db"), { rejects: source }))).code).toBe("USAGE");
});

test("--into makes a table whose types hold every file, of any format", async () => {
  const { url } = await sqlite.create();
  const files = {
    "a/x.csv": "id,zip,v\n1,10115,\n",
    "b/x.csv": "ID;zip;v\n2;02134;1,5\n",
    "c.jsonl": '{"id":3.5,"more":true}\n',
  };
  const { tables } = await importData(archiveOf("a.zip", files), url, { into: "all" });
  expect(tables[0].columns.map(({ type }) => type)).toEqual(["decimal", "text", "decimal(15,1)", "boolean"]);
  expect(await csvOf(url, "all")).toBe("id,zip,v,more\n1,10115,,\n2,02134,1.5,\n3.5,,,true\n");
});

test("a file without a header fills a table by position", async () => {
  const { url } = await sqlite.create("create table t (id int, who text)");
  await importData(fileOf("t.csv", "1,Bob\n2,Al\n"), url);
  expect(await csvOf(url, "t")).toBe("id,who\n1,Bob\n2,Al\n");
  expect((await failure(importData(fileOf("t.csv", "3\n"), url, { ifExists: "append" }))).code).toBe("TABLE_MISMATCH");
});

test("--into lets no file's locale decide another's values", async () => {
  const { url } = await sqlite.create();
  await importData(folderOf({ "a.csv": "id,p\n1,1.234\n", "b.csv": "id;p\n2;3,5\n" }), url, { into: "t" });
  expect(await csvOf(url, "t")).toBe("id,p\n1,1.234\n2,3.5\n");
});
