import { hasExtension, type OneTableFormat } from "../../src/table/table-format.js";
import { ObjectParser } from "./object-parser.js";

export const jsonl: OneTableFormat = {
  name: "jsonl",
  title: "JSON Lines",
  holds: "table",
  extensions: { usual: ["jsonl"], rare: ["ndjson"] },
  recognises({ extension, head, settings }) {
    const isCsvStated = settings.delimiter !== undefined && extension !== "json";
    return hasExtension(jsonl, extension) || (!isCsvStated && looksLikeJsonLines(head));
  },
  open: async (content, file) => (await import("./jsonl-table.js")).openJsonlTable(content, file),
  openWriter: async () => ({
    encoding: "utf-8",
    isSpreadsheet: false,
    write: (await import("./jsonl-writer.js")).writeJsonLines,
  }),
};

/** Whether text starts with a line that is a JSON object. `head` may end inside that line. */
function looksLikeJsonLines(head: Buffer): boolean {
  const [line] = head
    .toString("latin1")
    .replace(/^\xef\xbb\xbf/, "")
    .split("\n", 1);
  const bytes = Buffer.from(line, "latin1");
  return head.includes("\n")
    ? new ObjectParser().parse(bytes, 0, bytes.length)
    : /^\{\s*"(?:[^"\\]|\\.){0,200}"\s*:/.test(line);
}
