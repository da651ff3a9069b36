// Where pieces are looked for: beside the files that a user names, and in the folders of a source.
import { readdir, stat } from "node:fs/promises";
import { basename, dirname, join, posix } from "node:path";
import { describePlace, quoted, RowhaulError } from "../../base/error.js";
import { openDiskSource } from "../../io/disk-file.js";
import { StreamSource } from "../../io/stream-source.js";
import type { ArchiveRules, PieceFolder, PieceSet } from "../archive-format.js";
import type { Location } from "../open-tree.js";
import { joinPath, type Tree } from "../tree.js";
import { findPieces, mayBePiece } from "./find-pieces.js";
import { kinOf, parsePieceName } from "./numbering.js";

/** Puts each file that is in pieces once in the place of its pieces. */
export async function joinNamedPieces(
  locations: readonly Location[],
  rules: ArchiveRules,
  warn: (message: string) => void,
): Promise<(Location | PieceSet)[]> {
  const folders = new Map<string, Map<string, number>>();
  for (const [index, location] of locations.entries()) {
    if (typeof location !== "string") continue;
    if (location.includes("://")) refuseRemotePiece(location);
    else if ((await stat(location).catch(() => undefined))?.isFile())
      folders.set(dirname(location), (folders.get(dirname(location)) ?? new Map()).set(basename(location), index));
  }
  const joined: (Location | PieceSet | undefined)[] = [...locations];
  for (const [folder, given] of folders) {
    const wanted = [...given.keys()];
    let listing: Promise<Set<string>> | undefined;
    const pieceFolder: PieceFolder = {
      ...rules,
      areNamed: true,
      canSeek: true,
      after: (name) =>
        given.has(name) && !/\.(csv|tsv|jsonl|sql|gz)$/i.test(name) ? wanted[wanted.indexOf(name) + 1] : undefined,
      names: () =>
        (listing ??= readdir(folder)
          .catch(() => wanted)
          .then((names) => new Set(names))),
      open: (name) => openDiskSource(join(folder, name)),
      describe: (name) => join(folder, name),
    };
    const sets = await findPieces(wanted, pieceFolder);
    for (const set of sets) {
      const indexes = set.names.flatMap((name) => given.get(name) ?? []);
      if (indexes.length === 0) continue;
      // Otherwise a loop over the pieces would load every row many times.
      if (!given.has(set.names[0]) && !(given.has(set.whole) && set.names.includes(set.whole))) {
        const remedy = `Give ${quoted(set.names[0])}, which stands for all of them.`;
        throw new RowhaulError("USAGE", "this is a later piece of a larger file", remedy, {
          place: { path: [String(locations[indexes[0]])] },
        });
      }
      for (const index of indexes) joined[index] = index === indexes[0] ? set : undefined;
    }
    const read = sets.filter(({ names }) => names.some((name) => given.has(name)));
    await warnOfUnread(wanted, read, pieceFolder, warn);
  }
  return joined.filter((location) => location !== undefined);
}

/** In a folder that is a source, a file that gives no table is reported as skipped. Beside a named one, only this tells. */
async function warnOfUnread(
  wanted: readonly string[],
  sets: readonly PieceSet[],
  pieceFolder: PieceFolder,
  warn: (message: string) => void,
): Promise<void> {
  const read = new Set([...wanted, ...sets.flatMap(({ names }) => names)]);
  const prefixes = new Set<string>();
  for (const name of wanted) {
    const piece = parsePieceName(name);
    if (!piece || prefixes.has(piece.prefix)) continue;
    prefixes.add(piece.prefix);
    const isJoined = sets.some(({ whole }) => whole === piece.whole);
    const unread = kinOf(piece, await pieceFolder.names(), isJoined).filter((other) => !read.has(other));
    if (unread.length === 0) continue;
    const others = `${quoted(unread.sort()[0])}${unread.length > 1 ? ` and ${unread.length - 1} more` : ""}`;
    warn(
      `${describePlace({ path: [pieceFolder.describe(name)] })}: it is read without ${others} beside it. If they are pieces of one file, join them with cat; if they are whole, name them all and pass --into`,
    );
  }
}

/** The files beside a URL are not looked for, and a piece of text would not show that it is one. */
function refuseRemotePiece(url: string): void {
  const path = url.replace(/[?#].*/s, "");
  if (!/\.((csv|tsv|tab|jsonl|ndjson|sql)[^/]+|z\d\d)$/i.test(path) || !mayBePiece(posix.basename(path))) return;
  const remedy = "Download all the pieces, or give their folder in S3.";
  throw new RowhaulError("UNSUPPORTED", "this is a piece of a larger file", remedy, { place: { path: [path] } });
}

/** The files in pieces in one folder of a tree, by the path of each piece. `place` is that of the tree. */
export async function piecesIn(
  tree: Tree,
  folder: string,
  place: readonly string[],
  rules: ArchiveRules,
): Promise<Map<string, PieceSet>> {
  const names = new Set((await tree.list(folder)).sort());
  const isOnDisk = !tree.hasOddNames;
  const pieceFolder: PieceFolder = {
    ...rules,
    areNamed: false,
    canSeek: isOnDisk,
    names: async () => names,
    describe: (name) => describePlace({ path: [...place, joinPath(folder, name)] }),
    async open(name) {
      const path = joinPath(folder, name);
      if (isOnDisk) return openDiskSource(join(tree.name, path));
      return new StreamSource(path, () => tree.read(path), (await tree.lookup(path))?.size);
    },
  };
  const wanted: string[] = [];
  for (const name of names) {
    if (name.startsWith("._") || !(isOnDisk ? mayStartSet(name) : mayBePiece(name))) continue;
    if ((await tree.lookup(joinPath(folder, name)))?.type === "file") wanted.push(name);
  }
  const sets = await findPieces(wanted, pieceFolder);
  return new Map(sets.flatMap((set) => set.names.map((name) => [joinPath(folder, name), set] as const)));
}

/** Listing a folder costs an archive another pass, so there only a telling name is a reason. */
export function wantsPieces(tree: Tree, path: string): boolean {
  const name = posix.basename(path);
  return mayBePiece(name) || (tree.hasOddNames ? !tree.sequential && /\.zip$/i.test(name) : mayStartSet(name));
}

function mayStartSet(name: string): boolean {
  return mayBePiece(name) || /\.(tar|zip|t?gz|bz2|xz|zst)([._-]?\d+)?$|\.(csv|tsv|tab)[._-]?[01a]$/i.test(name);
}
