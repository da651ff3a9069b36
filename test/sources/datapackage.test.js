import { readFileSync } from "node:fs";
import { join } from "node:path";
import { exportData, importData, inspect, verify } from "rowhaul";
import { expect, test } from "vitest";
import { csvOf, failure, rowhaul, typesOf } from "../support/command.js";
import { postgres, sqlite } from "../support/engines.js";
import { archiveOf, fileOf, folderOf, newPath, tool } from "../support/files.js";

const resource = {
  name: "sales",
  path: "data/2024.txt",
  format: "csv",
  encoding: "windows-1250",
  dialect: { delimiter: "!", quoteChar: "'", header: false },
  schema: {
    missingValues: ["", "-"],
    primaryKey: "id",
    fields: [
      { name: "id", type: "integer" },
      { name: "zip" },
      { name: "sum", type: "number", decimalChar: ",", groupChar: ".", bareNumber: false },
      { name: "day", type: "date", format: "%m/%d/%Y" },
      { name: "paid", type: "boolean", trueValues: ["J"], falseValues: ["N"], constraints: { required: true } },
    ],
  },
};
const files = (data = "1!10115!1.234 EUR!04/05/2021!J\n2!'\xe8!'!0,5!-!N\n") => ({
  "data/2024.txt": Buffer.from(data, "latin1"),
  "datapackage.json": JSON.stringify({ resources: [resource, { name: "readme", path: "README.md" }] }),
});

test.each([
  ["a folder", () => folderOf(files())],
  ["its manifest", () => join(folderOf({ ...files(), "other.csv": "a\n" }), "datapackage.json")],
  ["a tar in which the manifest comes last", () => archiveOf("a.tar.gz", files())],
])("another tool's package is honoured, as %s", async (_, source) => {
  const { url } = await sqlite.create();
  const summary = await importData(source(), url);
  expect([typesOf(summary), summary.warnings]).toEqual([
    { id: "integer", zip: "text", sum: "decimal", day: "date", paid: "boolean" },
    [],
  ]);
  expect(await csvOf(url, "sales")).toBe("id,zip,sum,day,paid\n1,10115,1234,2021-04-05,true\n2,č!,0.5,,false\n");
});

test.each([
  ["1!a!1!-!J\n1!b!1!-!J\n", "DATABASE"],
  ["1!a!1!-!\n", "DATABASE"],
  ["1!a!x!-!J\n", "VALUE_RANGE"],
  ["1!a\n", "TABLE_MISMATCH"],
])("%j breaks its schema", async (data, code) => {
  expect((await failure(importData(folderOf(files(data)), newPath("a.db")))).code).toBe(code);
});

test("a file that a package lists must be there", async () => {
  const { "data/2024.txt": _, ...rest } = files();
  expect((await failure(inspect(folderOf({ ...rest, "a.csv": "a\n" })))).code).toBe("NOT_FOUND");
});

test("a spreadsheet export guards formulas, and an import restores them", async () => {
  const { url } = await sqlite.create(
    `create table t ("=a" text, n int); insert into t values ('=1+1', -1), ('''=x', 2), ('''tis', 3), ('@b', 4), ('-', 5)`,
  );
  const [zip, copy] = [newPath("a.zip"), newPath("a.db")];
  await exportData(url, zip, { spreadsheet: true });
  expect(tool("unzip", "-p", zip, "t.csv")).toBe(`\ufeff"'=a",n\n'=1+1,-1\n''=x,2\n'tis,3\n'@b,4\n'-,5\n`);
  await importData(zip, copy);
  expect((await verify(url, copy)).equal).toBe(true);
});

test("inspect shows how a file is understood, and its bad rows", async () => {
  const path = fileOf("t.csv", Buffer.from("who;sum\nJos\xe9;1,5\n;2,5\na;b;c\n", "latin1"));
  expect(await rowhaul(["inspect", path])).toMatchObject({
    status: 3,
    stdout:
      't: 2 rows, and 1 bad\n  windows-1252, delimiter ";", quote ", header\n  who  text           José  NULL\n  sum  decimal(15,1)  1.5   2.5\n',
    stderr: expect.stringContaining("line 4: the row has more fields"),
  });
});

test("a field is a number only if it cannot be infinite, and a key is declared only if all rows keep it", async () => {
  const from = await postgres.create(`create table p (id int primary key);
    create table t (a real, b numeric, c numeric(4,1), d int); insert into t values ('-Infinity', 'Infinity', 'NaN', 7);
    alter table t add foreign key (d) references p not valid`);
  const [folder, to] = [newPath("package"), await postgres.create()];
  await exportData(from.url, folder, { format: "folder" });
  const { schema } = JSON.parse(readFileSync(join(folder, "datapackage.json"))).resources.find(
    ({ name }) => name === "t",
  );
  expect([schema.fields.map(({ type }) => type), schema.foreignKeys]).toEqual([
    ["any", "any", "number", "integer"],
    undefined,
  ]);
  await importData(folder, to.url);
  expect(await to.rows("select * from t")).toEqual([["-Infinity", "Infinity", "NaN", "7"]]);
});
