import { posix } from "node:path";
import { checkExpansion, checkLimit } from "../../base/archive-limits.js";
import type { Chunks } from "../../base/chunks.js";
import { describePlace } from "../../base/error.js";
import { type ArchiveRules, archiveOfName, type PieceSet } from "../../files/archive-format.js";
import { type OpenedTree, openSource } from "../../files/open-tree.js";
import { piecesIn, wantsPieces } from "../../files/pieces/piece-folders.js";
import { resolvePath } from "../../files/resolve-path.js";
import { joinPath, parentOf, type Tree, type TreeEntry } from "../../files/tree.js";
import { type ByteSource, streamRange } from "../../io/bytes.js";
import { StreamSource } from "../../io/stream-source.js";
import { isClutter } from "./data-files.js";
import type { EntryCopies } from "./entry-copies.js";

/** A file that an import meets. */
export interface FoundFile {
  /** Distinct within one source. An archive inside it counts as a folder. */
  readonly path: string;
  /** The source, any archives inside it, and the entry, for messages. */
  readonly place: readonly string[];
  /** Undefined for what is not a regular file and does not lead to one. */
  readonly read: (() => Chunks) | undefined;
  /** For a link: the path of the file that it leads to, if that is in the same folder tree or archive. */
  linkedPath?(): Promise<string | undefined>;
}

export interface WalkRules extends ArchiveRules {
  /** Only a link with such a name is followed inside an archive. */
  isDataFile(path: string): boolean;
}

export interface WalkedSource extends OpenedTree {
  readonly copies: EntryCopies;
  /** What a user should know of how it was read. */
  readonly remarks: Set<string>;
}

/**
 * The files of a source in stored order, without clutter and replaced entries, and with those of the archives inside it.
 * If it finds that it has given an entry which a later one replaces, it gives no more, and `copies` has news.
 */
export async function* walkFiles(
  { tree, kind, copies, remarks }: WalkedSource,
  rules: WalkRules,
  entersArchives = true,
): AsyncIterable<FoundFile> {
  if (kind === "plain" || kind === "compressed") {
    for await (const { path, read } of tree.entries()) yield { path, place: [tree.name], read };
    return;
  }
  const { limits, archives } = rules;
  // Counted over all levels, because each level of a nested bomb looks harmless.
  const nested = { entries: 0, bytes: 0 };
  const copyOf = copies.startPass();
  let isStale = false;
  const remark = (path: readonly string[], text: string): unknown => remarks.add(`${describePlace({ path })}: ${text}`);

  async function* walk(inner: Tree, prefix: string, around: readonly string[], key = ""): AsyncIterable<FoundFile> {
    const folders = new Map<string, Map<string, PieceSet>>();
    for await (const entry of inner.entries()) {
      if (around.length > 1) {
        checkLimit(limits, "maxEntries", ++nested.entries);
        const { done, total = done } = tree.progress();
        nested.bytes += entry.size;
        checkExpansion(limits, nested.bytes, total);
      }
      if (entry.type === "directory" || isClutter(entry.path)) continue;
      const place = [...around, entry.path];
      const copy = inner.hasOddNames ? copyOf(key + entry.path) : "only";
      isStale ||= copy === "unknown";
      if (copy === "old" || copy === "unknown") continue;
      if (copy === "last") remark(place, "the archive has this name more than once, and only the last copy counts");

      const folder = parentOf(entry.path);
      if (!folders.has(folder) && wantsPieces(inner, entry.path))
        folders.set(folder, await piecesIn(inner, folder, around, rules));
      const set = folders.get(folder)?.get(entry.path);
      if (set && posix.basename(entry.path) !== set.names[0]) continue;
      if (set?.remark) remark(place, set.remark);
      const path = set ? joinPath(folder, set.whole) : entry.path;
      const read = set ? () => contentOf(set.source) : await readerOf(inner, entry, rules);
      if (!read || !archiveOfName(archives, path)) {
        const linkedPath = async (): Promise<string | undefined> =>
          entry.type === "link" ? linkedFile(inner, entry) : undefined;
        if (!isStale) yield { path: prefix + path, place, read, linkedPath };
      } else if (entersArchives) {
        const source = set?.source ?? new StreamSource(describePlace({ path: place }), read());
        const opened = await openSource(source, posix.basename(path), { limits, archives }, undefined, around.length);
        try {
          yield* walk(opened.tree, `${prefix + path}/`, place, copies.prefixIn(key + entry.path));
          // The outer archive checks the entry only at its end.
          await source.length();
        } finally {
          await opened.tree.close(false);
        }
      }
    }
    for (const text of inner.remarks ?? []) remark(around, text);
  }
  yield* walk(tree, "", [tree.name]);
  copies.areKnown ||= entersArchives && !isStale;
}

async function* contentOf(pieces: ByteSource): Chunks {
  try {
    yield* streamRange(pieces);
  } finally {
    await pieces.close();
  }
}

async function readerOf(tree: Tree, entry: TreeEntry, { isDataFile }: WalkRules): Promise<FoundFile["read"]> {
  if (entry.type === "file" || entry.leadsToFile) return entry.read;
  if (entry.type !== "link" || !isDataFile(entry.path)) return undefined;
  const path = await linkedFile(tree, entry);
  return path === undefined ? undefined : () => tree.read(path);
}

async function linkedFile(tree: Tree, link: TreeEntry): Promise<string | undefined> {
  const found = await resolvePath(tree, link.path, true).catch(() => undefined);
  return found?.node?.type === "file" ? found.path : undefined;
}
