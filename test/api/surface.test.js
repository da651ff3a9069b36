import { resolve } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { createProgram } from "../../src/cli/program.js";

const INDEX = "dist/src/index.d.ts";
const program = ts.createProgram([INDEX], {
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2023,
  types: ["node"],
});
const checker = program.getTypeChecker();
const real = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(INDEX))).map(real);
const { commands } = createProgram();

/** The declarations of the exports, and of every type of ours that they name. */
function reachableDeclarations() {
  const found = new Set(exported.flatMap(({ declarations }) => declarations));
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    for (const declaration of (symbol && real(symbol).declarations) || []) {
      const isTopLevel = ts.isSourceFile(declaration.parent) || ts.isVariableDeclaration(declaration);
      if (isTopLevel && resolve(declaration.getSourceFile().fileName).startsWith(resolve("dist")))
        found.add(declaration);
    }
    ts.forEachChild(node, visit);
  };
  for (const declaration of found) visit(declaration);
  const printer = ts.createPrinter({ removeComments: true });
  return [...found]
    .toSorted((a, b) => a.name.text.localeCompare(b.name.text, "en"))
    .map((node) =>
      printer
        .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
        .replace(/^(export )?(declare )?|\n +(#private|private .*);/g, ""),
    );
}

// A released program must keep working, so these files may gain lines but not lose them. `vitest -u` writes them anew.
test("the library is as recorded", async () => {
  const names = exported.map(({ name }) => name).sort();
  await expect(`${names.join("\n")}\n\n${reachableDeclarations().join("\n")}\n`).toMatchFileSnapshot("library.txt");
});

test("the commands and flags are as recorded", async () => {
  const lines = commands.flatMap((command) => [
    `${command.name()} ${command.usage()}`,
    ...command.options
      .map(({ flags, argChoices }) => `  ${flags}${argChoices ? ` ${argChoices.join("|")}` : ""}`)
      .sort(),
  ]);
  await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot("commands.txt");
});

test("every export has a doc comment", () => {
  expect(
    exported.filter((symbol) => symbol.getDocumentationComment(checker).length === 0).map(({ name }) => name),
  ).toEqual([]);
});

test.each(["import", "export", "migrate", "snapshot", "verify", "selftest", "inspect"])(
  "the flags of %s are its function's options",
  (name) => {
    const type = exported.find((symbol) => symbol.name.toLowerCase() === `${name}options`);
    const options = checker
      .getDeclaredTypeOfSymbol(type)
      .getProperties()
      .map((property) => property.name);
    const flags = commands.find((command) => command.name() === name).options.map((option) => option.attributeName());
    expect(new Set([...flags, "onProgress", "signal"])).toEqual(new Set([...options, "json", "quiet"]));
  },
);
