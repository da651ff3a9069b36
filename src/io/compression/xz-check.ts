import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { EMPTY } from "../bytes.js";

/** A running checksum. `digest` gives it as xz stores it, and starts afresh for the next block. */
export interface Check {
  update(bytes: Buffer): void;
  digest(): Buffer;
}

/** Undefined for the types that the format reserves. */
export async function xzCheck(type: number): Promise<Check | undefined> {
  if (type === 0) return { update() {}, digest: () => EMPTY };
  if (type === 1) return crc32Check();
  if (type === 4) return crc64Check();
  return type === 10 ? sha256Check() : undefined;
}

export function crc32Check(): Check {
  let crc = 0;
  return {
    update(bytes) {
      if (bytes.length > 0) crc = crc32(bytes, crc);
    },
    digest() {
      const digest = Buffer.alloc(4);
      digest.writeUInt32LE(crc);
      crc = 0;
      return digest;
    },
  };
}

async function crc64Check(): Promise<Check> {
  const hash = await (await import("hash-wasm")).createCRC64();
  return {
    update: (bytes) => hash.update(bytes),
    digest() {
      const digest = Buffer.from(hash.digest("binary")).reverse();
      hash.init();
      return digest;
    },
  };
}

function sha256Check(): Check {
  let hash = createHash("sha256");
  return {
    update: (bytes) => hash.update(bytes),
    digest() {
      const digest = hash.digest();
      hash = createHash("sha256");
      return digest;
    },
  };
}
