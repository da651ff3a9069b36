import { checkExpansion, type Limits } from "../../base/archive-limits.js";
import { type Chunks, observed } from "../../base/chunks.js";
import type { Compression } from "../signatures.js";
import { gunzip, gzip } from "./deflate.js";
import type { WritableCompression } from "./extensions.js";

interface Codec {
  decode(chunks: Chunks, maxWindowBytes: number): Chunks;
  encode?(chunks: Chunks, jobs?: number): Chunks;
}

const CODECS: Record<Compression, () => Promise<Codec>> = {
  gzip: async () => ({ decode: gunzip, encode: gzip }),
  bzip2: () => import("./bzip2.js").then((codec) => ({ decode: codec.decodeBzip2 })),
  xz: () => import("./xz.js").then((codec) => ({ decode: codec.decodeXz })),
  zstd: () => import("./zstd.js").then((codec) => ({ decode: codec.decodeZstd, encode: codec.encodeZstd })),
  lzma: () => import("./lzma.js").then((codec) => ({ decode: codec.decodeLzmaAlone })),
};

export async function* decompress(compression: Compression, chunks: Chunks, limits: Limits): Chunks {
  const { decode } = await CODECS[compression]();
  let [stored, expanded] = [0, 0];
  const counted = observed(chunks, ({ length }) => (stored += length));
  yield* observed(decode(counted, limits.maxWindow), ({ length }) => {
    expanded += length;
    checkExpansion(limits, expanded, stored);
  });
}

export async function* compress(compression: WritableCompression | undefined, chunks: Chunks, jobs?: number): Chunks {
  yield* (compression && (await CODECS[compression]()).encode?.(chunks, jobs)) ?? chunks;
}
