import { isAscii, isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { quoted, RowhaulError } from "../../src/base/error.js";
import type { Vocabulary } from "../../src/database/script/vocabulary.js";

/** Names of several engines that iconv-lite does not know, or knows as something else. */
const NAMES: readonly (readonly [RegExp, string])[] = [
  [/^(utf-?8.*|ascii)$/, "utf-8"],
  [/^(win|cp)_?(125\d|866|874)$/, "cp$2"],
  [/^(sjis|shift_jis.*|cp932)$/, "shift_jis"],
  [/^euc_?kr$/, "euc-kr"],
  [/^latin7$/, "iso-8859-13"],
];
const WHOLE_1252 = "cp1252 without gaps";
/** In these, the second byte of a character may look like a backslash. */
const UNSAFE_TO_SCAN = /^(shift_?jis|gbk|gb18030|big5|cp93[26]|cp950|utf-(16|32))/;

/** Where strings are raw bytes, latin1 is Windows-1252 with its five gaps filled. Undefined leaves it to a guess. */
export function encodingOfCharset(charset: string, vocabulary: Vocabulary, isRaw: boolean): string | undefined {
  const name = charset.toLowerCase();
  if (name === "latin1" && isRaw) return WHOLE_1252;
  const [pattern, replacement] = NAMES.find(([other]) => other.test(name)) ?? [/^/, ""];
  const encoding = vocabulary.ruleFor("charsets", name) ?? name.replace(pattern, replacement);
  if (encoding === "" && name !== "") return undefined;
  if (iconv.encodingExists(encoding) && !/^(hex|base64)$/.test(encoding)) return encoding;
  throw new RowhaulError(
    "UNSUPPORTED",
    `the character set ${quoted(charset)} is not known`,
    "Name the encoding with --encoding.",
  );
}

export function isSafeToScan(encoding: string): boolean {
  return !UNSAFE_TO_SCAN.test(encoding);
}

export function decodeText(bytes: Buffer, encoding: string): string {
  if (isAscii(bytes) || (encoding === "utf-8" && isUtf8(bytes))) return String(bytes);
  if (encoding === WHOLE_1252)
    return iconv.decode(bytes, "cp1252").replace(/\ufffd/g, (_, at: number) => String.fromCharCode(bytes[at]));
  const text = encoding === "utf-8" ? "\ufffd" : iconv.decode(bytes, encoding);
  if (!text.includes("\ufffd")) return text;
  throw new RowhaulError(
    "BAD_ENCODING",
    `the text is not valid ${encoding}`,
    "Name the file's encoding with --encoding, or fix the row.",
  );
}
