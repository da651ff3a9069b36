// The volumes of GNU tar's -M. Without the header that repeats a cut entry, they join to one tar.

import type { Limits } from "../../src/base/archive-limits.js";
import { quoted, RowhaulError } from "../../src/base/error.js";
import type { PieceFolder, PieceSet } from "../../src/files/archive-format.js";
import { nextVolumeNames } from "../../src/files/pieces/numbering.js";
import { withFile } from "../../src/files/pieces/piece-files.js";
import { type ByteSource, readRange, windowed } from "../../src/io/bytes.js";
import { joinedSource } from "../../src/io/joined-source.js";
import { SIGNATURE_BYTES, signatureOf } from "../../src/io/signatures.js";
import { BLOCK } from "./header.js";
import { isContinued, scanTar } from "./tar-scanner.js";

interface Volume {
  /** The length of the headers that repeat a cut entry, or 0. */
  readonly skip: number;
  /** How much of that entry is yet to come. */
  readonly rest: number;
  /** Whether it starts, and whether it ends, with a block of zeros. */
  readonly isBlank: boolean;
  readonly hasEndMarker: boolean;
}

/** Undefined for what is not a plain tar. */
async function readVolume(source: ByteSource, limits: Limits): Promise<Volume | undefined> {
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
async function firstStranger(
  joined: ByteSource,
  volumes: readonly (Volume & { readonly start: number })[],
  limits: Limits,
): Promise<number> {
  let index = 1;
  for await (const { dataStart, dataEnd } of scanTar(windowed(joined), limits)) {
    // A volume that starts among headers may announce the whole of the next entry that has data.
    if (dataStart === dataEnd) continue;
    for (; index < volumes.length && volumes[index].start < dataEnd; index++) {
      const { start, rest } = volumes[index];
      const isBetween = start < dataStart && rest === 0;
      if (!isBetween && rest !== dataEnd - Math.max(start, dataStart)) return index;
    }
    if (index === volumes.length) break;
  }
  return volumes.findIndex(({ rest }, at) => at >= index && rest > 0);
}

/** GNU tar fills a volume with whole records, which are of this size unless it is told another. */
const RECORD_BYTES = 10_240;

/** The volumes of a `tar -M` that starts with this file. They have any names, so the next is found by number or by order. */
export async function findVolumes(first: string, pieceFolder: PieceFolder): Promise<PieceSet | undefined> {
  const volumes: (Volume & { name: string; start: number; length: number })[] = [];
  let [candidates, start] = [[first], 0];
  while (candidates.length > 0) {
    const [name] = candidates;
    // What is damaged is reported when it is read.
    const found = await withFile(pieceFolder, name, async (source) => {
      const volume = await readVolume(source, pieceFolder.limits);
      return volume && { ...volume, name, start, length: (await source.length()) - volume.skip };
    }).catch(() => undefined);
    if (!found || (name === first && (found.skip > 0 || found.isBlank))) break;
    // Zeros at the end of a volume may be data, or just the start of the end marker.
    const before = volumes.at(-1);
    if (before && !goesOn(before) && found.skip === 0 && !found.isBlank) break;
    volumes.push(found);
    start += found.length;
    const present = await pieceFolder.names();
    candidates = [...nextVolumeNames(name), pieceFolder.after?.(name) ?? name].filter(
      (other) => present.has(other) && !volumes.some((volume) => volume.name === other),
    );
  }
  const names = volumes.map(({ name }) => name);
  const last = volumes.at(-1);
  if (!last || (names.length === 1 && !goesOn(last))) return undefined;
  const parts = volumes.map(({ name, skip, length }) => ({ open: () => pieceFolder.open(name), skip, length }));
  const source = { ...joinedSource(pieceFolder.describe(first), parts), nextPiece: nextVolumeNames(last.name)[0] };
  const stranger = await firstStranger(source, volumes, pieceFolder.limits).finally(() => source.close());
  // Pieces that were cut by split are no volumes.
  if (volumes.every(({ skip }) => skip === 0) && (stranger >= 0 || !/\.tar$/i.test(first))) return undefined;
  if (stranger < 0) return { whole: first.replace(/(\.tar.*)?$/i, ".tar"), names, source };
  const [before] = names.slice(stranger - 1);
  throw new RowhaulError(
    "CORRUPT_ARCHIVE",
    `this volume does not go on where ${quoted(before)} ends, so one such as ${quoted(nextVolumeNames(before)[0])} is missing`,
    "Give all the volumes, in their order.",
    { place: { path: [pieceFolder.describe(names[stranger])] } },
  );
}

/** Whether it looks like a full volume rather than a whole tar or a download that broke off. */
function goesOn({ hasEndMarker, skip, length }: Volume & { length: number }): boolean {
  return !hasEndMarker && (skip + length) % RECORD_BYTES === 0;
}
