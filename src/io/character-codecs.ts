import { isUtf8 } from "node:buffer";

/** `bytes` reads each byte as the character of that number. */
export type FileEncoding = "bytes" | "utf-8" | "utf-16le" | "utf-16be";

/** How a File's characters are stored. */
export interface CharacterCodec {
  /** The bytes of the shortest character. */
  readonly unit: 1 | 2;
  /** The bytes that a character claims to have, from its first unit. */
  lengthAt(bytes: Buffer, at: number): number;
  /** Whether the unit is not the first of its character. */
  continuesAt(bytes: Buffer, at: number): boolean;
  /** The text, or the offset of the first byte that is not valid. */
  decode(bytes: Buffer): string | number;
  /** Undefined if a character does not fit. */
  encode(text: string): Buffer | undefined;
}

const utf8: CharacterCodec = {
  unit: 1,
  lengthAt: (bytes, at) => (bytes[at] < 0xc0 ? 1 : bytes[at] < 0xe0 ? 2 : bytes[at] < 0xf0 ? 3 : 4),
  continuesAt: (bytes, at) => (bytes[at] & 0xc0) === 0x80,
  decode(bytes) {
    if (isUtf8(bytes)) return bytes.toString();
    let at = 0;
    while (bytes[at] < 0x80 || isUtf8(bytes.subarray(at, at + utf8.lengthAt(bytes, at))))
      at += utf8.lengthAt(bytes, at);
    return at;
  },
  encode: (text) => (text.isWellFormed() ? Buffer.from(text) : undefined),
};

function utf16(highByte: 0 | 1): CharacterCodec {
  const ordered = (bytes: Buffer): Buffer => (highByte === 1 ? bytes : Buffer.from(bytes).swap16());
  return {
    unit: 2,
    lengthAt: (bytes, at) => ((bytes[at + highByte] & 0xfc) === 0xd8 ? 4 : 2),
    continuesAt: (bytes, at) => (bytes[at + highByte] & 0xfc) === 0xdc,
    decode(bytes) {
      const text = ordered(bytes.subarray(0, bytes.length & ~1)).toString("utf16le");
      if (!text.isWellFormed()) return 2 * text.search(/\p{Surrogate}/u);
      return bytes.length % 2 === 0 ? text : bytes.length - 1;
    },
    encode: (text) => (text.isWellFormed() ? ordered(Buffer.from(text, "utf16le")) : undefined),
  };
}

export const CODECS: Record<FileEncoding, CharacterCodec> = {
  bytes: {
    unit: 1,
    lengthAt: () => 1,
    continuesAt: () => false,
    decode: (bytes) => bytes.toString("latin1"),
    encode: (text) => (/[\u0100-\uffff]/.test(text) ? undefined : Buffer.from(text, "latin1")),
  },
  "utf-8": utf8,
  "utf-16le": utf16(1),
  "utf-16be": utf16(0),
};
