import { createBrotliDecompress, createInflate, createInflateRaw } from "node:zlib";
import { checkExpansion, type Limits } from "../../base/archive-limits.js";
import { type Chunks, observed, peek, transformed } from "../../base/chunks.js";
import { messageOf, RowhaulError } from "../../base/error.js";
import type { Coding } from "../http/content-codings.js";
import { decompress } from "./codecs.js";
import { cutShort, damaged } from "./input.js";

/** Takes off one of HTTP's content codings, and fails unless its stream comes to its end. */
export async function* decodeContent(coding: Coding, chunks: Chunks, limits: Limits): Chunks {
  const { head, all } = await peek(chunks, 2);
  if (head.length === 0) throw cutShort();
  if (coding === "gzip" || coding === "zstd") return yield* decompress(coding, all, limits);
  // `deflate` means a zlib stream, but some servers leave its header out.
  const hasHeader = head.length > 1 && (head[0] & 0x0f) === 8 && head.readUInt16BE() % 31 === 0;
  const decoder = coding === "br" ? createBrotliDecompress() : hasHeader ? createInflate() : createInflateRaw();
  let [stored, expanded] = [0, 0];
  const counted = observed(all, ({ length }) => (stored += length));
  try {
    yield* observed(transformed(counted, decoder), ({ length }) => {
      expanded += length;
      checkExpansion(limits, expanded, stored);
    });
  } catch (error) {
    if (error instanceof RowhaulError) throw error;
    throw /unexpected end/.test(messageOf(error)) ? cutShort() : damaged(messageOf(error));
  }
  if (decoder.bytesWritten < stored) throw damaged("more bytes follow its end");
}
