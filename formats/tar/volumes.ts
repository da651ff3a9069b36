// The volumes of GNU tar's -M. Without the header that repeats a cut entry, they join to one tar.

import type { Limits } from "../../src/base/archive-limits.js";
import { type ByteSource, readRange, windowed } from "../../src/io/bytes.js";
import { SIGNATURE_BYTES, signatureOf } from "../../src/io/signatures.js";
import { BLOCK } from "./header.js";
import { isContinued, scanTar } from "./tar-scanner.js";

export interface Volume {
  /** The length of the headers that repeat a cut entry, or 0. */
  readonly skip: number;
  /** How much of that entry is yet to come. */
  readonly rest: number;
  /** Whether it starts, and whether it ends, with a block of zeros. */
  readonly isBlank: boolean;
  readonly hasEndMarker: boolean;
}

/** Undefined for what is not a plain tar. */
export async function readVolume(source: ByteSource, limits: Limits): Promise<Volume | undefined> {
  const [head, length] = [await readRange(source, 0, SIGNATURE_BYTES), await source.length()];
  if (length === 0 || length % BLOCK !== 0 || (head.some(Boolean) && signatureOf(head) !== "tar")) return undefined;
  const hasEndMarker = !(await readRange(source, length - BLOCK, BLOCK)).some(Boolean);
  for await (const member of scanTar(source, limits)) {
    if (!isContinued(member)) break;
    return { skip: member.dataStart, rest: member.dataEnd - member.dataStart, isBlank: false, hasEndMarker };
  }
  return { skip: 0, rest: 0, isBlank: !head.some(Boolean), hasEndMarker };
}

/** The index of the first volume that does not go on where the one before it ends, or -1. A tar has no checksum to show it. */
export async function firstStranger(
  joined: ByteSource,
  volumes: readonly (Volume & { readonly start: number })[],
  limits: Limits,
): Promise<number> {
  let index = 1;
  for await (const { dataStart, dataEnd } of scanTar(windowed(joined), limits)) {
    for (; index < volumes.length && volumes[index].start < dataEnd; index++) {
      const { start, rest } = volumes[index];
      if (rest !== (start < dataStart ? 0 : dataEnd - start)) return index;
    }
    if (index === volumes.length) break;
  }
  return volumes.findIndex(({ rest }, at) => at >= index && rest > 0);
}
