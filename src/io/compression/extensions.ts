import { RowhaulError } from "../../base/error.js";
import type { Compression } from "../signatures.js";

export type WritableCompression = Extract<Compression, "gzip" | "zstd">;

export function isWritable(compression: Compression | undefined): compression is WritableCompression | undefined {
  return compression === undefined || compression === "gzip" || compression === "zstd";
}

/** Writes `.tgz` and its kin in full. */
export function withLongExtension(name: string): string {
  return name.replace(/\.t(gz|xz|zst)$/i, ".tar.$1").replace(/\.tbz2?$/i, ".tar.bz2");
}

/** The compression that the name of a new file asks for. */
export function compressionOfName(name: string): WritableCompression | undefined {
  const long = withLongExtension(name);
  if (withoutCompressionExtension(name) === long) return undefined;
  if (/\.(gz|zstd?)$/i.test(long)) return /gz$/i.test(long) ? "gzip" : "zstd";
  throw new RowhaulError("USAGE", "this compression is read but not written", "Use .gz or .zst.", {
    place: { path: [name] },
  });
}

export function withoutCompressionExtension(name: string): string {
  return withLongExtension(name).replace(/(?<=.)(\.(gz|bz2|xz|zstd?|lzma|lz4|z))+$/i, "");
}
