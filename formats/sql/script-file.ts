import { type Chunks, peek, withoutFirst } from "../../src/base/chunks.js";
import { describePlace } from "../../src/base/error.js";
import type { ScriptDialect } from "../../src/database/script/script-dialect.js";
import { decodeToUtf8 } from "../../src/io/text-decoding.js";
import type { Report } from "../../src/table/report.js";
import type { NamedZone } from "../../src/values/named-zone.js";
import { encodingOfCharset, isSafeToScan } from "./charsets.js";
import { textOfHead } from "./recognise.js";
import { ScriptInput } from "./scan/input.js";
import { ScriptReader } from "./scan/script-reader.js";
import { ScriptState } from "./script-state.js";

const HEAD_BYTES = 128 << 10;
const DECLARED_CHARSET = /^(?:\/\*!\d+ )?SET (?:NAMES|client_encoding\s*(?:=|TO))\s*'?([\w-]+)/im;

/** One script, which can be read once. */
export interface ScriptFile {
  readonly path: readonly string[];
  readonly content: Chunks;
}

export interface ScriptOptions {
  readonly report: Report;
  readonly encoding?: string;
  readonly zone?: NamedZone;
  /** How much is read at a time. */
  readonly refillBytes?: number;
}

export async function openScript(
  { path, content }: ScriptFile,
  dialect: ScriptDialect,
  options: ScriptOptions,
): Promise<ScriptReader> {
  const { report, zone } = options;
  const warn = (message: string): void => report.warn(`${describePlace({ path })}: ${message}`);
  const { head, all } = await peek(content, HEAD_BYTES);
  // A shell that redirects may have turned the text into UTF-16, whatever it says of itself.
  const isWide = head.subarray(0, 8).includes(0);
  const hasMark = head.toString("latin1", 0, 3) === "\xef\xbb\xbf";
  const charset = isWide ? undefined : DECLARED_CHARSET.exec(head.toString("latin1", 0, 4096))?.[1];
  const stated =
    options.encoding ?? (charset && encodingOfCharset(charset, dialect.vocabulary, dialect.hasRawStrings === true));
  const isRaw = dialect.hasRawStrings === true && !isWide && isSafeToScan(stated ?? "");
  const decoded = isRaw ? undefined : await decodeToUtf8(all, hasMark ? "utf-8" : stated);
  async function* text(): Chunks {
    yield* decoded?.utf8 ?? withoutFirst(hasMark ? 3 : 0, all);
    if (decoded && !stated && !decoded.encoding.startsWith("utf-"))
      warn(`it is not UTF-8 and is read as ${decoded.encoding}; if letters look wrong, pass --encoding`);
  }
  const encoding = (isRaw && options.encoding) || "utf-8";
  const session = new ScriptState({
    dialect,
    encoding,
    followsCharset: isRaw && !options.encoding,
    zone,
    warn,
  });
  return new ScriptReader(new ScriptInput(text(), options.refillBytes), session, path);
}

/** The dialect of the first script that shows one. */
export async function detectDialect(
  files: AsyncIterable<ScriptFile>,
  dialects: readonly ScriptDialect[],
): Promise<ScriptDialect | undefined> {
  for await (const { content } of files) {
    const { head, all } = await peek(content, HEAD_BYTES);
    await all[Symbol.asyncIterator]().return?.();
    const text = textOfHead(head.subarray(0, HEAD_BYTES));
    const named = /^-- rowhaul dump for (\w+)/.exec(text)?.[1];
    // Rows must not pass for signs.
    const bare = text.replace(
      /(--[^\n]*|\/\*[^!][\s\S]*?\*\/)|'[^'\\]*(?:\\.[^'\\]*)*'|(?<=FROM stdin;\r?\n)[\s\S]*?(?:^\\\.|$(?![\s\S]))/gm,
      (_, comment) => comment ?? "''",
    );
    const scores = dialects.map(({ engine, signs }) =>
      signs.reduce((sum, [sign, weight]) => sum + (sign.test(bare) ? weight : 0), engine === named ? 10_000 : 0),
    );
    const best = Math.max(...scores);
    if (best > 0) return dialects[scores.indexOf(best)];
  }
  return undefined;
}
