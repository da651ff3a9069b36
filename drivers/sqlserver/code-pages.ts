import { isAscii, isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { misfit, RowhaulError } from "../../src/base/error.js";

/** Windows gives the unassigned bytes from 0x80 to 0x9f of these the control characters of the same number. */
const WINDOWS_PAGE = /^CP(874|125\d)$/i;
const REPLACEMENT = "\ufffd";
const alphabets = new Map<string, string>();

/** The character of each byte. */
function alphabetOf(codePage: string): string {
  let alphabet = alphabets.get(codePage);
  if (alphabet === undefined) {
    alphabet = iconv
      .decode(Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)), codePage)
      .replaceAll(REPLACEMENT, (hole, byte: number) => (byte < 0xa0 ? String.fromCharCode(byte) : hole));
    alphabets.set(codePage, alphabet);
  }
  return alphabet;
}

function decoded(bytes: Buffer, codePage: string | undefined): string | undefined {
  if (codePage === "utf-8" ? isUtf8(bytes) : isAscii(bytes)) return String(bytes);
  if (codePage === undefined || codePage === "utf-8") return undefined;
  const alphabet = WINDOWS_PAGE.test(codePage) ? alphabetOf(codePage) : undefined;
  const text = alphabet ? Array.from(bytes, (byte) => alphabet[byte]).join("") : iconv.decode(bytes, codePage);
  return text.includes(REPLACEMENT) ? undefined : text;
}

/** `codePage` is the client's name for it. Only ASCII passes where it is not known. */
export function fromCodePage(bytes: Buffer, codePage: string | undefined): string {
  const text = decoded(bytes, codePage);
  if (text !== undefined) return text;
  const problem = `the text is not valid ${codePage ?? "ASCII"}`;
  throw new RowhaulError("BAD_ENCODING", problem, "Fix the row, or read the column as varbinary with --query.");
}

/** The server would store `?` or a similar letter for a character that the code page lacks. */
export function toCodePage(text: string, codePage: string | undefined): Buffer {
  const utf8 = Buffer.from(text);
  if (codePage === "utf-8" || utf8.length === text.length) return utf8;
  if (codePage !== undefined) {
    const alphabet = WINDOWS_PAGE.test(codePage) ? alphabetOf(codePage) : undefined;
    const bytes = alphabet
      ? Buffer.from(Array.from(text, (character) => alphabet.indexOf(character)))
      : iconv.encode(text, codePage);
    if (decoded(bytes, codePage) === text) return bytes;
  }
  throw misfit(text, `has a character that ${codePage ?? "ASCII"} lacks`, "Fix the row, or make the column nvarchar.");
}
