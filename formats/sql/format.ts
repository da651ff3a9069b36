import type { CatalogFormat } from "../../src/table/table-format.js";
import { looksLikeScript } from "./recognise.js";
import type { ScriptDialects } from "./script-dialects.js";

export function sqlFormat(dialects: ScriptDialects): CatalogFormat {
  return {
    name: "sql",
    title: "SQL",
    holds: "catalog",
    extensions: { usual: ["sql"], rare: ["ddl", "dump", "dmp", "psql", "pgsql", "mysql", "backup", "dat"] },
    recognises: ({ extension, head }) => looksLikeScript(head) || extension === "sql",
    openFiles: async (options) => new (await import("./sql-scripts.js")).SqlScripts(dialects, options),
    async openSink(output, { dialect, server, report }) {
      const [{ SqlSink }, { writer }] = await Promise.all([import("./sql-sink.js"), dialects.load(dialect)]);
      const own = (server && writer.forServer?.(server)) || writer;
      return new SqlSink(output, { writer: own, report, grammarOf: dialects.grammarOf });
    },
  };
}
