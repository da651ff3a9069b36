import { isAscii, isUtf8 } from "node:buffer";
import { type Chunks, peek, prepend, withoutFirst } from "../base/chunks.js";

export type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be";

const BYTE_ORDER_MARKS: readonly (readonly [Encoding, Buffer])[] = [
  ["utf-8", Buffer.from([0xef, 0xbb, 0xbf])],
  ["utf-32le", Buffer.from([0xff, 0xfe, 0, 0])],
  ["utf-32be", Buffer.from([0, 0, 0xfe, 0xff])],
  ["utf-16le", Buffer.from([0xff, 0xfe])],
  ["utf-16be", Buffer.from([0xfe, 0xff])],
];
const SAMPLE_BYTES = 4096;
/** No UTF-8 has this byte. */
const INVALID = Buffer.from([0xff]);

/** How much text after the first byte beyond ASCII decides between UTF-8 and a code page. */
const EVIDENCE_BYTES = 256 << 10;

export interface Decoded {
  /** It is `utf-8` for as long as the text is ASCII. */
  encoding: string;
  utf8: Chunks;
}

/**
 * Turns text into UTF-8 without its byte order mark. What is invalid in the original is invalid in the result, so
 * that the reader, which knows lines and columns, is the one to report it.
 */
export async function decodeToUtf8(chunks: Chunks, stated?: string): Promise<Decoded> {
  if (stated !== undefined && !stated.startsWith("utf-"))
    return { encoding: stated, utf8: fromCodePage(chunks, stated) };
  const { head, all } = await peek(chunks, SAMPLE_BYTES);
  const fits = (encoding: Encoding): boolean => encoding.startsWith(stated ?? "");
  const marked = BYTE_ORDER_MARKS.find(([name, mark]) => fits(name) && mark.equals(head.subarray(0, mark.length)));
  const guessed = marked?.[0] ?? encodingByZeros(head.subarray(0, SAMPLE_BYTES));
  const encoding = fits(guessed) ? guessed : (BYTE_ORDER_MARKS.find(([name]) => fits(name))?.[0] ?? guessed);
  const text = marked ? withoutFirst(marked[1].length, all) : all;
  const decoded: Decoded = { encoding, utf8: encoding === "utf-8" ? text : transcode(text, encoding) };
  if (encoding === "utf-8" && !marked && !stated) decoded.utf8 = fromUtf8OrCodePage(text, decoded);
  return decoded;
}

/** ASCII is the same in all of them, so the choice can wait for the first other byte. */
async function* fromUtf8OrCodePage(chunks: Chunks, decoded: Decoded): Chunks {
  const iterator = chunks[Symbol.asyncIterator]();
  try {
    for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
      if (isAscii(next.value)) {
        yield next.value;
        continue;
      }
      const first = next.value.findIndex((byte) => byte >= 0x80);
      const { head, all } = await peek(prepend(next.value, iterator), first + EVIDENCE_BYTES + 1);
      const cut =
        head.length > first + EVIDENCE_BYTES
          ? head.findLastIndex((byte, at) => at <= first + EVIDENCE_BYTES && byte < 0x30)
          : -1;
      const sample = head.subarray(Math.max(0, first - 40), cut > first ? cut : first + EVIDENCE_BYTES);
      if (!isMostlyUtf8(sample)) decoded.encoding = (await import("./code-pages.js")).guessCodePage(sample);
      return yield* decoded.encoding === "utf-8" ? all : fromCodePage(all, decoded.encoding);
    }
  } finally {
    await iterator.return?.();
  }
}

/** Damaged UTF-8 must be an error at its place, not a reason to read all of it as something else. */
function isMostlyUtf8(sample: Buffer): boolean {
  if (isUtf8(sample)) return true;
  const text = sample.toString();
  // Wide code pages make valid sequences by chance, but seldom a word of them, or one that stands among ASCII.
  const runs = text.match(/[^\0-\x7f]+/g) ?? [];
  return (
    runs.filter((run) => !run.includes("\ufffd")).length * 3 >= runs.length &&
    !/[\u0250-\u036f\u0700-\u07ff]/.test(text)
  );
}

/** iconv-lite writes U+FFFD for a byte that the code page lacks. Only GB18030 has that character itself. */
async function* fromCodePage(chunks: Chunks, encoding: string): Chunks {
  const { default: iconv } = await import("iconv-lite");
  const decoder = iconv.getDecoder(encoding);
  const ownReplacement = iconv.encode("\ufffd", encoding);
  let last: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const text = decoder.write(chunk);
    const damage = text.indexOf("\ufffd");
    const isOwn = damage >= 0 && ownReplacement.length > 1 && Buffer.concat([last, chunk]).includes(ownReplacement);
    yield Buffer.from(damage < 0 || isOwn ? text : text.slice(0, damage));
    if (damage >= 0 && !isOwn) return yield INVALID;
    last = chunk.subarray(-3);
  }
  if (decoder.end()) yield INVALID;
}

/** In wide text, a line break has zero bytes on one side of it, and so has every other ASCII character. */
function encodingByZeros(sample: Buffer): Encoding {
  if (!sample.includes(0)) return "utf-8";
  const readers: readonly (readonly [Encoding, number, (at: number) => number])[] = [
    ["utf-32le", 4, (at) => sample.readUInt32LE(at)],
    ["utf-32be", 4, (at) => sample.readUInt32BE(at)],
    ["utf-16le", 2, (at) => sample.readUInt16LE(at)],
    ["utf-16be", 2, (at) => sample.readUInt16BE(at)],
  ];
  const bytesThatBreak = sample.filter((byte) => byte === 0x0a || byte === 0x0d).length;
  let best: { encoding: Encoding; ascii: number } = { encoding: "utf-8", ascii: 0 };
  for (const [encoding, width, unitAt] of readers) {
    const units = Array.from({ length: Math.floor(sample.length / width) }, (_, index) => unitAt(index * width));
    const ascii = units.filter((unit) => unit > 0 && unit < 0x80).length / units.length;
    const breaks = units.filter((unit) => unit === 0x0a || unit === 0x0d).length;
    const likely =
      ascii > 0.5 || (breaks > 0 && breaks * 2 >= bytesThatBreak && units.every((unit) => unit <= 0x10ffff));
    if (likely && ascii > best.ascii) best = { encoding, ascii };
  }
  return best.encoding;
}

async function* transcode(chunks: Chunks, encoding: Encoding): Chunks {
  const { default: iconv } = await import("iconv-lite");
  const width = encoding.startsWith("utf-16") ? 2 : 4;
  let carried: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk;
    let end = bytes.length - (bytes.length % width);
    const lastHighByte = bytes[encoding === "utf-16le" ? end - 1 : end - 2];
    if (width === 2 && (lastHighByte & 0xfc) === 0xd8) end -= 2;
    carried = bytes.subarray(end);

    // iconv-lite hides damage in two ways: it keeps lone surrogates, and it writes U+FFFD for a unit beyond Unicode.
    const invalidUnit = width === 4 ? firstInvalidUtf32(bytes.subarray(0, end), encoding) : -1;
    const text = iconv.decode(bytes.subarray(0, invalidUnit < 0 ? end : invalidUnit), encoding, { stripBOM: false });
    const loneSurrogate = text.isWellFormed() ? -1 : text.search(/\p{Surrogate}/u);
    yield Buffer.from(loneSurrogate < 0 ? text : text.slice(0, loneSurrogate));
    if (invalidUnit >= 0 || loneSurrogate >= 0) return yield INVALID;
  }
  if (carried.length > 0) yield INVALID;
}

function firstInvalidUtf32(bytes: Buffer, encoding: Encoding): number {
  for (let at = 0; at < bytes.length; at += 4) {
    const unit = encoding === "utf-32le" ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    if (unit > 0x10ffff || (unit >= 0xd800 && unit <= 0xdfff)) return at;
  }
  return -1;
}
