import { expect, test } from "vitest";
import { openDatabase } from "../../src/index.js";
import { parseAddress } from "../../src/registry/drivers.js";
import { failure } from "../support/command.js";
import { SERVERS, sqlite } from "../support/engines.js";

test.each([
  [
    "postgres://u:p%40ss@db.example:6543/shop?sslmode=require",
    {
      user: "u",
      password: "p@ss",
      host: "db.example",
      port: 6543,
      database: "shop",
      parameters: { sslmode: "require" },
    },
  ],
  [
    "postgres://u:a/b?c#d@[1234:feed::dead:beef]/shop",
    { password: "a/b?c#d", host: "1234:feed::dead:beef", port: undefined },
  ],
  [
    "postgresql:///shop?host=/run/postgresql&user=a@b",
    { host: undefined, database: "shop", parameters: { host: "/run/postgresql", user: "a@b" } },
  ],
  ["mysql://u@h/shop?ssl-mode=REQUIRED", { database: "shop", parameters: { "ssl-mode": "REQUIRED" } }],
  ["mysql:localhost", { driver: "mysql", host: "localhost", database: undefined }],
  ["pgsql:[::1]:5433:shop", { host: "::1", port: 5433, database: "shop" }],
  ["mysql:::shop", { host: undefined, port: undefined, database: "shop" }],
  ["mariadb:db.example:1234/shop", { host: "db.example", port: 1234, database: "shop" }],
  ["sqlite3:a/b c.db", { database: "a/b c.db" }],
  ["C:\\data\\shop.DB", { driver: "sqlite", database: "C:\\data\\shop.DB" }],
  [
    { driver: "mysql", path: "shop" },
    { host: undefined, database: "shop" },
  ],
  [
    { driver: "mysql", path: "u:p@[::1]:1234/shop", user: "other" },
    { user: "other", password: "p", host: "::1", port: 1234, database: "shop" },
  ],
])("%j", (given, expected) => {
  expect(parseAddress(given)).toMatchObject(expected);
});

test.each(["postgres://host:port/a", "mysql://::1/a", "nosuch://host/a", "shop.txt"])("%s is refused", (url) => {
  expect(() => parseAddress(url)).toThrow(expect.objectContaining({ code: "USAGE" }));
});

test.each(SERVERS)("$name opens by every form, and refuses a wrong password", async (engine) => {
  const { protocol, hostname: host, port, pathname, username: user, password } = new URL((await engine.create()).url);
  const [driver, database] = [protocol.slice(0, -1), pathname.slice(1)];
  const forms = [
    { driver, host, port: Number(port), database },
    { driver, path: `${host}:${port}/${database}` },
    `${driver}:${host}:${port}:${database}`,
  ];
  for (const form of forms) {
    const db = await openDatabase(form, { user, password });
    expect([db.engine, await db.execute("create table if not exists t (a int)")]).toEqual([driver, 0]);
    await db.close();
  }
  expect(await failure(openDatabase(forms[0], { user, password: "wrong" }))).toMatchObject({
    code: "CONNECTION",
    kind: "connection",
  });
});

test("a SQLite file may be named without .db", async () => {
  const { url } = await sqlite.create("create table t (a); insert into t values (1)");
  const db = await openDatabase({ driver: "sqlite", path: url.slice(0, -3), host: "", port: 0 });
  expect(await db.execute("delete from t")).toBe(1);
  await db.close();
});
