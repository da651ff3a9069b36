import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { driver as sqliteDriver } from "../../drivers/sqlite/connection.js";
import { exportData, importData, openDatabase, registerDriver } from "../../src/index.js";
import { fileOf, newPath } from "../support/files.js";

test("a driver with only the required parts works with the library and the jobs", async () => {
  registerDriver("plain", {
    isFile: true,
    async connect(address, options) {
      const inner = await sqliteDriver.connect(address, options);
      const methods = ["prepare", "execute", "begin", "commit", "rollback", "close"].map((name) => [
        name,
        inner[name].bind(inner),
      ]);
      return { dialect: inner.dialect, schema: inner.schema, ...Object.fromEntries(methods) };
    },
  });
  const url = `plain:${newPath("data")}`;
  await importData(fileOf("t.csv", "a,b\n9007199254740993,x\n"), url);
  const db = await openDatabase(url);
  await db.execute("update t set b = ?", "y");
  await db.close();
  const copy = newPath("t.csv");
  await exportData(url, copy);
  expect(readFileSync(copy, "utf8")).toBe("a,b\n9007199254740993,y\n");
  expect(() => registerDriver("sqlite", sqliteDriver)).toThrow(/taken/);
});
