import { isAscii, isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { quoted, RowhaulError } from "../../src/base/error.js";

/** The engines' names that iconv-lite does not know, or knows as something else. */
const NAMES: readonly (readonly [RegExp, string])[] = [
  [/^(utf-?8.*|unicode|binary|ascii|al32utf8)$/, "utf-8"],
  [/^(win|cp)_?(125\d|866|874)$/, "cp$2"],
  [/^(sjis|shift_jis.*|cp932)$/, "shift_jis"],
  [/^(ujis|eucjpms|euc_jp)$/, "euc-jp"],
  [/^(uhc|euc_?kr)$/, "euc-kr"],
  [/^(euc_cn|gb2312)$/, "gbk"],
  [/^latin7$/, "iso-8859-13"],
  [/^macroman$/, "macintosh"],
];
/** In these, the second byte of a character may look like a backslash. */
const UNSAFE_TO_SCAN = /^(shift_?jis|gbk|gb18030|big5|cp93[26]|cp950|utf-(16|32))/;

/** `isMysql` matters because its latin1 is Windows-1252, with the five gaps filled. Undefined leaves it to a guess. */
export function encodingOfCharset(charset: string, isMysql: boolean): string | undefined {
  const name = charset.toLowerCase();
  if (name === "sql_ascii" || name === "none") return undefined;
  if (name === "latin1" && isMysql) return "mysql-latin1";
  const [pattern, replacement] = NAMES.find(([other]) => other.test(name)) ?? [/^/, ""];
  const encoding = name.replace(pattern, replacement);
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
  if (encoding === "mysql-latin1")
    return iconv.decode(bytes, "cp1252").replace(/\ufffd/g, (_, at: number) => String.fromCharCode(bytes[at]));
  const text = encoding === "utf-8" ? "\ufffd" : iconv.decode(bytes, encoding);
  if (!text.includes("\ufffd")) return text;
  throw new RowhaulError(
    "BAD_ENCODING",
    `the text is not valid ${encoding}`,
    "Name the file's encoding with --encoding, or fix the row.",
  );
}
