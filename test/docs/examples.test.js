// Runs the sh and ts blocks of the README and the manual, each in a new folder with new databases. In the manual, the
// databases called shop hold the sample shop, and those called copy are empty. In the README all are empty.
import { execFile } from "node:child_process";
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { exportData, importData } from "rowhaul";
import ts from "typescript";
import { expect, inject, test } from "vitest";
import { MAIN } from "../support/command.js";
import { mariadb, postgres } from "../support/engines.js";
import { folderOf, newPath } from "../support/files.js";

const PAGES = ["README.md", "CONTRIBUTING.md", ...readdirSync("docs").map((name) => `docs/${name}`)];
const SERVER_URL = /(postgres|mysql):\/\/(?:\w+@)?localhost\/(shop|copy)/g;
const DUMP =
  "-- MySQL dump 10.13\nCREATE TABLE `note` (`text` varchar(9)) ENGINE=InnoDB;\nINSERT INTO `note` VALUES ('it\\'s');\n-- Dump completed\n";

const examples = PAGES.flatMap((page) => {
  const text = readFileSync(page, "utf8");
  return [...text.matchAll(/^```(sh|ts)\n(.*?)^```/gms)].map(({ 1: language, 2: code, index }) => ({
    page,
    line: text.slice(0, index).split("\n").length,
    language,
    code,
  }));
})
  // Installing and testing is what CI itself does.
  .filter(({ code }) => !code.startsWith("npm ") && (inject("mariadb") || !code.includes("mysql://")));

/** A folder with the sample files, in which the command and the package are installed. */
async function newProject(hasShop) {
  const folder = folderOf({
    "package.json": '{ "type": "module" }',
    "bin/rowhaul": `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n`,
    "statement.csv": "day;amount\n04/05/2021;12,50\n",
    "mysql-backup.sql.gz": gzipSync(DUMP),
  });
  chmodSync(join(folder, "bin/rowhaul"), 0o755);
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(resolve("."), join(folder, "node_modules/rowhaul"));
  copyFileSync("fixtures/shop.tar.gz", join(folder, "shop.tar.gz"));
  const shop = hasShop ? join(folder, "shop.db") : newPath("shop.db");
  await importData("fixtures/shop.tar.gz", shop);
  await exportData(shop, join(folder, "shop.zip"));
  await exportData(shop, join(folder, "orders.csv"), { table: "orders" });
  return folder;
}

async function withServers(code, hasShop) {
  const urls = new Map();
  for (const [, scheme, name] of code.matchAll(SERVER_URL)) {
    if (urls.has(scheme + name)) continue;
    const { url } = await (scheme === "postgres" ? postgres : mariadb).create();
    if (hasShop && name === "shop") await importData("fixtures/shop.tar.gz", url);
    urls.set(scheme + name, url);
  }
  return code.replace(SERVER_URL, (_, scheme, name) => urls.get(scheme + name));
}

test.each(examples)("the example at $page:$line runs", async ({ page, language, code }) => {
  const hasShop = page !== "README.md";
  const [cwd, ready] = [await newProject(hasShop), await withServers(code, hasShop)];
  const script =
    language === "ts" && ts.transpile(ready, { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2022 });
  if (script) writeFileSync(join(cwd, "example.js"), script);
  const env = { ...process.env, PATH: `${join(cwd, "bin")}:${process.env.PATH}` };
  const [command, ...args] = script ? [process.execPath, "example.js"] : ["bash", "-eo", "pipefail", "-c", ready];
  await expect(promisify(execFile)(command, args, { cwd, env })).resolves.toBeDefined();
});

test("the TypeScript examples have no type errors", async () => {
  const folder = await newProject(false);
  const files = examples
    .filter(({ language }) => language === "ts")
    .map(({ page, line, code }) => {
      const path = join(folder, `${page.replace("/", "-")}-${line}.ts`);
      writeFileSync(path, code);
      return path;
    });
  const options = {
    strict: true,
    skipLibCheck: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2023,
    types: ["node"],
  };
  const errors = ts.getPreEmitDiagnostics(ts.createProgram(files, options));
  expect(
    errors.map(({ file, messageText }) => `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`),
  ).toEqual([]);
});

test("every file that the architecture names exists", () => {
  const paths = readFileSync("docs/architecture.md", "utf8").match(/(?<=`)(src|formats|drivers|test)\/[\w./-]+(?=`)/g);
  expect([paths.length > 20, paths.filter((path) => !existsSync(path))]).toEqual([true, []]);
});

test("every link leads to a page and a heading", () => {
  const anchorsOf = (page) =>
    [...readFileSync(page, "utf8").matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = PAGES.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});
