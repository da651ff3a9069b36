import type { Volume } from "../../../formats/tar/volumes.js";
import { quoted, RowhaulError } from "../../base/error.js";
import { joinedSource } from "../../io/joined-source.js";
import { nextVolumeNames } from "./numbering.js";
import { type PieceSet, type Shelf, withFile } from "./shelf.js";

/** GNU tar fills a volume with whole records, which are of this size unless it is told another. */
const RECORD_BYTES = 10_240;

/** The volumes of a `tar -M` that starts with this file. They have any names, so the next is found by number or by order. */
export async function findVolumes(first: string, shelf: Shelf): Promise<PieceSet | undefined> {
  if (!shelf.canSeek || !(/\.tar([._-]?\d+)?$/i.test(first) || shelf.after?.(first) !== undefined)) return undefined;
  const { readVolume, firstStranger } = await import("../../../formats/tar/volumes.js");
  const volumes: (Volume & { name: string; start: number; length: number })[] = [];
  let [candidates, start] = [[first], 0];
  while (candidates.length > 0) {
    const [name] = candidates;
    // What is damaged is reported when it is read.
    const found = await withFile(shelf, name, async (source) => {
      const volume = await readVolume(source, shelf.limits);
      return volume && { ...volume, name, start, length: (await source.length()) - volume.skip };
    }).catch(() => undefined);
    if (!found || (name === first && (found.skip > 0 || found.isBlank))) break;
    // Zeros at the end of a volume may be data, or just the start of the end marker.
    const before = volumes.at(-1);
    if (before && !goesOn(before) && found.skip === 0 && !found.isBlank) break;
    volumes.push(found);
    start += found.length;
    const present = await shelf.names();
    candidates = [...nextVolumeNames(name), shelf.after?.(name) ?? name].filter(
      (other) => present.has(other) && !volumes.some((volume) => volume.name === other),
    );
  }
  const names = volumes.map(({ name }) => name);
  const last = volumes.at(-1);
  if (!last || (names.length === 1 && !goesOn(last))) return undefined;
  const parts = volumes.map(({ name, skip, length }) => ({ open: () => shelf.open(name), skip, length }));
  const source = { ...joinedSource(shelf.describe(first), parts), nextPiece: nextVolumeNames(last.name)[0] };
  const stranger = await firstStranger(source, volumes, shelf.limits).finally(() => source.close());
  // Pieces that were cut by split are no volumes.
  if (volumes.every(({ skip }) => skip === 0) && (stranger >= 0 || !/\.tar$/i.test(first))) return undefined;
  if (stranger < 0) return { whole: first.replace(/(\.tar.*)?$/i, ".tar"), names, source };
  const [before] = names.slice(stranger - 1);
  throw new RowhaulError(
    "CORRUPT_ARCHIVE",
    `this volume does not go on where ${quoted(before)} ends, so one such as ${quoted(nextVolumeNames(before)[0])} is missing`,
    "Give all the volumes, in their order.",
    { place: { path: [shelf.describe(names[stranger])] } },
  );
}

/** Whether it looks like a full volume rather than a whole tar or a download that broke off. */
function goesOn({ hasEndMarker, skip, length }: Volume & { length: number }): boolean {
  return !hasEndMarker && (skip + length) % RECORD_BYTES === 0;
}
