import type { Chunks } from "../base/chunks.js";
import type { Attributes, ByteProgress, Node, TreeEntry } from "./tree.js";

/** An entry as its format found it. */
export interface StoredEntry extends TreeEntry {
  /** The content at any later time. */
  reread(): Chunks;
}

/** An entry of the archive that is to be written. */
export interface PlannedEntry<Stored extends StoredEntry = StoredEntry> extends Omit<Node, "size"> {
  readonly path: string;
  /** Undefined for content that is not known before it is read, which can then be read only once. */
  readonly size: number | undefined;
  /** The entry that this one was in the old archive. */
  readonly stored?: Stored;
  /** What differs from `stored`. */
  readonly changed: ReadonlySet<keyof Attributes | "content">;
  readonly compress: boolean;
  read(): Chunks;
}

/** What a format has to do for its archives to be a FileSys. */
export interface ArchiveReader<Stored extends StoredEntry = StoredEntry> {
  readonly sequential: boolean;
  readonly remarks?: Iterable<string>;
  entries(): AsyncIterable<Stored>;
  progress(): ByteProgress;
  close(): Promise<void>;
}

/** One archive, with what its format can do to it. */
export interface OpenArchive<Stored extends StoredEntry = StoredEntry> {
  /** Whether it is one file, perhaps compressed, rather than an archive. */
  readonly isSingleFile?: boolean;
  /** Absent for a new archive. */
  readonly reader?: ArchiveReader<Stored>;
  /**
   * The bytes of an archive of these entries. A list is a FileSys that is saved. A stream is an export, which has only
   * new files with plain names. Absent where the format cannot be written.
   */
  write?(entries: AsyncIterable<PlannedEntry<Stored>> | Iterable<PlannedEntry<Stored>>, jobs?: number): Chunks;
  /** Throws for what the format cannot store. */
  checkAttributes?(attributes: Partial<Attributes>): void;
}

export function newEntry(path: string, type: Node["type"], mtime: bigint): Omit<PlannedEntry<never>, "size" | "read"> {
  const mode = type === "file" ? 0o644 : type === "link" ? 0o777 : 0o755;
  return {
    path,
    type,
    mode,
    mtime,
    owner: "root",
    group: "root",
    compress: true,
    changed: new Set(["content", "mode", "mtime", "owner", "group"]),
  };
}
