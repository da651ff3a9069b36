const COMPRESSIONS = ["gzip", "bzip2", "xz", "zstd", "lzma"] as const;
export type Compression = (typeof COMPRESSIONS)[number];

/** What the first bytes of a file say that it is. */
export type Signature =
  Compression | "zip" | "tar" | "compress (.Z)" | "lz4" | "7z" | "RAR" | "SQLite" | "Parquet" | "Excel";

/** Enough of a file for `signatureOf`. */
export const SIGNATURE_BYTES = 512;

const MAGIC: readonly (readonly [Signature, string])[] = [
  ["gzip", "\x1f\x8b"],
  ["compress (.Z)", "\x1f\x9d"],
  ["zip", "PK\x03\x04"],
  ["zip", "PK\x05\x06"],
  ["zip", "PK\x07\x08PK\x03\x04"],
  ["xz", "\xfd7zXZ\0"],
  ["lzma", "\x5d\0\0"],
  ["zstd", "\x28\xb5\x2f\xfd"],
  ["lz4", "\x04\x22\x4d\x18"],
  ["7z", "7z\xbc\xaf\x27\x1c"],
  ["RAR", "Rar!\x1a\x07"],
  ["SQLite", "SQLite format 3\0"],
  ["Parquet", "PAR1\x15"],
  ["Excel", "\xd0\xcf\x11\xe0"],
];

export function signatureOf(head: Buffer): Signature | undefined {
  if (
    head.length >= SIGNATURE_BYTES &&
    (hasTarChecksum(head) || /^ustar(\0| {2}\0)/.test(head.toString("latin1", 257, 265)))
  )
    return "tar";
  const start = head.toString("latin1", 0, 16);
  if (/^BZh[1-9]/.test(start) && ["1AY&SY", "\x17rE8P\x90"].includes(start.slice(4, 10))) return "bzip2";
  // Parallel compressors begin with a frame that is to be skipped.
  if (head.length >= 4 && (head.readUInt32LE() & ~0xf) === 0x184d2a50) return "zstd";
  return MAGIC.find(([, magic]) => start.startsWith(magic))?.[0];
}

export function isCompression(signature: Signature | undefined): signature is Compression {
  return COMPRESSIONS.some((compression) => compression === signature);
}

/** Old tars have no magic, but every header has a checksum, which counts its own field as spaces. Some add signed bytes. */
export function hasTarChecksum(block: Buffer): boolean {
  let [unsigned, high] = [0, 0];
  for (let at = 0; at < SIGNATURE_BYTES; at++) {
    const byte = at >= 148 && at < 156 ? 0x20 : block[at];
    unsigned += byte;
    high += byte >> 7;
  }
  const stated = Number.parseInt(block.toString("latin1", 148, 156).replace(/^\0+/, ""), 8);
  return (stated === unsigned || stated === unsigned - 256 * high) && block.subarray(0, SIGNATURE_BYTES).includes(0);
}
