import { posix } from "node:path";
import { looksLikeScript, SCRIPT_HEAD_BYTES } from "../../../formats/sql/recognise.js";
import { checkLimit, type Limits } from "../../base/archive-limits.js";
import type { Chunks } from "../../base/chunks.js";
import { peek } from "../../base/chunks.js";
import { RowhaulError } from "../../base/error.js";
import { decompress } from "../../io/compression/codecs.js";
import { withoutCompressionExtension } from "../../io/compression/extensions.js";
import { isCompression, SIGNATURE_BYTES, signatureOf } from "../../io/signatures.js";
import { composed } from "../../table/names.js";
import type { FoundFile } from "./tree-walk.js";

const SCRIPT_EXTENSIONS = /^(sql|ddl|dump|dmp|psql|pgsql|mysql|backup|dat)$/;

/** What archivers and file managers add by themselves. */
export function isClutter(path: string): boolean {
  return /(^|\/)(__MACOSX(\/|$)|\.rowhaul-[^/]*\.partial(\/|$)|\._[^/]*$|(\.DS_Store|Thumbs\.db|desktop\.ini)$)/.test(
    path,
  );
}

/** In lower case, without the dot and a compression's. */
export function extensionOf(path: string): string {
  return posix.extname(withoutCompressionExtension(path)).slice(1).toLowerCase();
}

export function isDataFile(path: string): boolean {
  return ["csv", "tsv", "tab", "jsonl", "ndjson"].includes(extensionOf(path));
}

export function tableNameOf(path: string): string {
  const file = composed(posix.basename(path));
  return (
    withoutCompressionExtension(file)
      .replace(/\.[a-z]\w{0,5}$/i, "")
      .trim() || file
  );
}

/** The text in a file, which may be compressed. Refuses an archive. */
export async function textContent(content: Chunks, limits: Limits, depth = 1): Promise<Chunks> {
  const { head, all } = await peek(content, SIGNATURE_BYTES);
  const signature = signatureOf(head);
  if (signature === undefined) return all;
  if (!isCompression(signature)) {
    throw new RowhaulError(
      "UNSUPPORTED",
      `this file is in the ${signature} format, which cannot be imported`,
      "Give CSV, JSON Lines or SQL files, alone or in a folder, tar or zip.",
    );
  }
  checkLimit(limits, "maxNesting", depth);
  return textContent(decompress(signature, all, limits), limits, depth + 1);
}

/** Whether a file is an SQL script. One that the user names may be called anything. */
export async function isScript({ path, read }: FoundFile, isNamed: boolean, limits: Limits): Promise<boolean> {
  const extension = extensionOf(path);
  if (!read || !(isNamed || SCRIPT_EXTENSIONS.test(extension))) return false;
  const { head, all } = await peek(await textContent(read(), limits), SCRIPT_HEAD_BYTES);
  await all[Symbol.asyncIterator]().return?.();
  return looksLikeScript(head) || extension === "sql";
}
