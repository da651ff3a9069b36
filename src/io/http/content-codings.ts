import { quoted, RowhaulError } from "../../base/error.js";

const CODINGS = ["gzip", "deflate", "br", "zstd"] as const;
export type Coding = (typeof CODINGS)[number];

/** Stores and careless servers put these in the header of bytes that are not encoded. */
const NO_CODING = /^(|identity|none|binary|utf-?8|chunked|aws-chunked)$/;

/** The codings of a `Content-Encoding` header, in the order in which they come off. Refuses all but the `known`. */
export function codingsOf(header: string | undefined, name: string, known: readonly Coding[] = CODINGS): Coding[] {
  const words = (header ?? "").toLowerCase().replace("x-gzip", "gzip").split(",").reverse();
  return words.flatMap((word) => {
    const coding = known.find((other) => other === word.trim());
    if (coding || NO_CODING.test(word.trim())) return coding ?? [];
    throw new RowhaulError(
      "UNSUPPORTED",
      `the server sends the file in the encoding ${quoted(word.trim())}`,
      "Download and decode it with another tool, and import the file.",
      { place: { path: [name] } },
    );
  });
}
