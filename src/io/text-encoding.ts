import { quoted, RowhaulError } from "../base/error.js";

/** Turns UTF-8 into another encoding. */
export interface TextEncoder {
  readonly name: string;
  /** What a file starts with. */
  readonly mark: Buffer;
  /** Undefined if a character does not fit. */
  encode(text: string): Buffer | undefined;
}

/** The usual name of an encoding that iconv-lite has and that can be read in pieces. */
export async function encodingNamed(given: string): Promise<string> {
  const name = given.toLowerCase().replace(/^utf[-_]?(8|16|32)[-_]?/, "utf-$1");
  if (name === "utf-8") return name;
  const { default: iconv } = await import("iconv-lite");
  if (iconv.encodingExists(name) && !/^(base64|hex|binary|cesu|utf-?7|unicode|ucs)/.test(name)) return name;
  throw new RowhaulError(
    "USAGE",
    `${quoted(given)} is not an encoding`,
    "Give one such as utf-8, utf-16, windows-1252 or shift_jis.",
  );
}

/** UTF-16 and UTF-32 get a byte order mark, and are little-endian unless their name says otherwise. */
export async function textEncoder(given: string): Promise<TextEncoder> {
  const name = (await encodingNamed(given)).replace(/^utf-(16|32)$/, "$&le");
  const { default: iconv } = await import("iconv-lite");
  const encode = (text: string): Buffer | undefined => {
    // iconv-lite writes ? or a look-alike for what does not fit.
    const bytes = iconv.encode(text, name, { addBOM: false });
    return name.startsWith("utf") || iconv.decode(bytes, name, { stripBOM: false }) === text ? bytes : undefined;
  };
  return { name, encode, mark: (/^utf-(16|32)/.test(name) && encode("\ufeff")) || Buffer.alloc(0) };
}
