import { createHash } from "node:crypto";
import { type Chunks, observed } from "../../base/chunks.js";
import type { Json } from "./json-shape.js";

export const CHECKSUMS_NAME = "checksums.json";

export interface Checksum {
  /** Of a table's file. */
  readonly rows?: number;
  readonly bytes: number;
  readonly sha256: string;
}

/** Measures one entry as it streams by. */
export class Digest {
  private readonly hash = createHash("sha256");
  private bytes = 0;

  add(chunk: Buffer): this {
    this.hash.update(chunk);
    this.bytes += chunk.length;
    return this;
  }

  watch(chunks: Chunks): Chunks {
    return observed(chunks, (chunk) => this.add(chunk));
  }

  finish(rows?: number): Checksum {
    return { rows, bytes: this.bytes, sha256: this.hash.digest("hex") };
  }
}

export function parseChecksums(json: Json): Map<string, Checksum> {
  return new Map(
    json.keys().map((name) => {
      const entry = json.get(name);
      const rows = entry.optional("rows")?.count();
      return [name, { rows, bytes: entry.get("bytes").count(), sha256: entry.get("sha256").string() }];
    }),
  );
}
