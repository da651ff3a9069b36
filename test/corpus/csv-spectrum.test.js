import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "rowhaul";
import { expect, test } from "vitest";

const corpus = process.env.ROWHAUL_CORPUS;

test.skipIf(!corpus)("every file of csv-spectrum gives its JSON", async () => {
  const folder = join(corpus, "csv-spectrum");
  const names = readdirSync(join(folder, "csvs"));
  expect(names.length).toBeGreaterThan(10);
  for (const name of names) {
    const [{ columns, sample }] = (await inspect(join(folder, "csvs", name))).tables;
    const objects = sample.map((row) => Object.fromEntries(columns.map((column, index) => [column.name, row[index]])));
    expect(objects, name).toEqual(
      JSON.parse(readFileSync(join(folder, "json", name.replace(".csv", ".json")), "utf8")),
    );
  }
});
