import { type Chunks, chunksOf, locatedChunks } from "../base/chunks.js";
import { located, RowhaulError } from "../base/error.js";
import { streamRange } from "../io/bytes.js";
import type { Device, OpenMode } from "../io/device.js";
import { blamingPiece } from "../io/joined-source.js";
import { Spool } from "../io/spool.js";
import { StreamSource } from "../io/stream-source.js";
import { newEntry, type OpenArchive, type PlannedEntry, type StoredEntry } from "./archive.js";
import {
  type Attributes,
  type ByteProgress,
  joinPath,
  type Node,
  normalPath,
  now,
  parentOf,
  type Tree,
  type TreeEntry,
} from "./tree.js";

type Item = PlannedEntry & Node;

export interface ArchiveStorage {
  readonly name: string;
  readonly nextPiece?: string;
  /** Replaces the archive. Absent for one that cannot be changed. */
  save?(archive: Chunks): Promise<void>;
  /** Keeps all content in memory, and is never saved. */
  readonly inMemory?: boolean;
}

const IMPLIED_FOLDER: Node = { type: "directory", size: 0, mode: 0o755, mtime: 0n, owner: "", group: "" };

/** An archive with its changes, which wait in a spool until it is closed. */
export class ArchiveTree implements Tree {
  readonly hasOddNames = true;
  private indexed: Promise<Map<string, Item>> | undefined;
  private readonly children = new Map<string, Set<string>>([["", new Set()]]);
  private readonly spool = new Spool();
  private isChanged: boolean;

  constructor(
    private readonly format: OpenArchive,
    private readonly storage: ArchiveStorage,
  ) {
    this.isChanged = format.reader === undefined;
  }

  get name(): string {
    return this.storage.name;
  }

  get sequential(): boolean {
    return this.format.reader?.sequential ?? false;
  }

  get remarks(): Iterable<string> | undefined {
    return this.format.reader?.remarks;
  }

  async *entries(): AsyncIterable<TreeEntry> {
    try {
      const all =
        this.isChanged || !this.format.reader ? [...(await this.index()).values()] : this.format.reader.entries();
      for await (const entry of all) {
        const path = this.format.isSingleFile ? [this.name] : [this.name, entry.path];
        if (entry.path !== "") yield { ...entry, read: () => this.contentOf(entry, path) };
      }
    } catch (error) {
      throw located(blamingPiece(error, this.storage), { path: [this.name] });
    }
  }

  private async *contentOf(entry: Pick<TreeEntry, "read">, path: readonly string[]): Chunks {
    try {
      yield* entry.read();
    } catch (error) {
      throw located(blamingPiece(error, this.storage), { path });
    }
  }

  progress(): ByteProgress {
    return this.format.reader?.progress() ?? { done: 0, total: undefined };
  }

  async lookup(path: string): Promise<Node | undefined> {
    return (await this.index()).get(path) ?? (this.children.has(path) ? IMPLIED_FOLDER : undefined);
  }

  async list(path: string): Promise<string[]> {
    await this.index();
    return [...(this.children.get(path) ?? [])];
  }

  async *read(path: string): Chunks {
    yield* locatedChunks((await this.index()).get(path)?.read() ?? chunksOf(), { path: [this.name, path] });
  }

  async write(path: string, chunks: Chunks, compress: boolean): Promise<void> {
    const items = await this.indexToChange();
    const { spool } = this;
    const parts: (Buffer | [start: number, end: number])[] = [];
    let size = 0;
    for await (const chunk of chunks) {
      size += chunk.length;
      const start = this.storage.inMemory ? undefined : await spool.append(chunk);
      const last = parts.at(-1);
      if (Array.isArray(last) && last[1] === start) last[1] += chunk.length;
      else parts.push(start === undefined ? chunk : [start, start + chunk.length]);
    }
    async function* read(): Chunks {
      for (const part of parts) yield* Array.isArray(part) ? streamRange(spool, ...part) : [part];
    }
    const old = items.get(path) ?? newEntry(path, "file", 0n);
    this.put(items, {
      ...old,
      size,
      mtime: now(),
      compress,
      read,
      changed: new Set([...old.changed, "content", "mtime"]),
    });
  }

  async open(path: string, mode: OpenMode): Promise<Device> {
    const name = `${this.name} › ${path}`;
    const item = (await this.index()).get(path);
    if (!mode.writes) {
      const source = new StreamSource(
        name,
        () => locatedChunks(item?.read() ?? chunksOf(), { path: [this.name, path] }),
        item?.size,
      );
      return {
        name,
        seekable: true,
        read: (at, most) => source.read(at, most),
        length: () => source.length(),
        close: () => source.close(),
      };
    }
    await this.indexToChange();
    const copy = new Spool(this.storage.inMemory ? Number.POSITIVE_INFINITY : undefined);
    if (!mode.truncates) for await (const chunk of this.read(path)) await copy.append(chunk);
    let isChanged = mode.truncates || !item;
    const changing = (work: Promise<void>): Promise<void> => work.finally(() => (isChanged = true));
    const flush = async (): Promise<void> => {
      if (isChanged) await this.write(path, streamRange(copy), true);
      isChanged = false;
    };
    await flush();
    return {
      name,
      seekable: true,
      read: (position, maxLength) => copy.read(position, maxLength),
      write: (position, bytes) => changing(copy.write(position, bytes)),
      length: () => copy.length(),
      truncate: (length) => changing(copy.truncate(length)),
      flush,
      close: () => flush().finally(() => copy.close()),
    };
  }

  async makeDir(path: string): Promise<void> {
    this.put(await this.indexToChange(), { ...newEntry(path, "directory", now()), size: 0, read: chunksOf });
  }

  async makeLink(path: string, linkTarget: string): Promise<void> {
    this.put(await this.indexToChange(), { ...newEntry(path, "link", now()), size: 0, linkTarget, read: chunksOf });
  }

  async remove(path: string): Promise<void> {
    const items = await this.indexToChange();
    const parent = parentOf(path);
    items.delete(path);
    this.children.delete(path);
    this.children.get(parent)?.delete(nameIn(parent, path));
    this.isChanged = true;
    // A folder that only its entries implied must outlast the last of them.
    if (parent !== "" && this.children.get(parent)?.size === 0 && !items.has(parent)) await this.makeDir(parent);
  }

  async change(path: string, attributes: Partial<Attributes>): Promise<void> {
    this.format.checkAttributes?.(attributes);
    const items = await this.indexToChange();
    const old = items.get(path) ?? { ...newEntry(path, "directory", now()), size: 0, read: chunksOf };
    this.put(items, {
      ...old,
      ...attributes,
      changed: new Set([...old.changed, ...(Object.keys(attributes) as (keyof Attributes)[])]),
    });
  }

  resolveAbsolute(target: string): string {
    return normalPath(target);
  }

  async close(keepChanges: boolean): Promise<void> {
    const { format, storage } = this;
    try {
      if (keepChanges && this.isChanged && format.write)
        await storage.save?.(format.write((await this.index()).values()));
    } catch (error) {
      throw located(error, { path: [this.name] });
    } finally {
      await this.spool.close();
      await format.reader?.close();
    }
  }

  private index(): Promise<Map<string, Item>> {
    this.indexed ??= this.buildIndex().catch((error: unknown) => Promise.reject(located(error, { path: [this.name] })));
    return this.indexed;
  }

  private async buildIndex(): Promise<Map<string, Item>> {
    const items = new Map<string, Item>();
    const changed = new Set<never>();
    for await (const stored of this.format.reader?.entries() ?? []) {
      // Of two entries with one name, the later counts, as it would when the archive is unpacked.
      items.delete(stored.path);
      items.set(stored.path, itemOf(stored, changed));
      this.link(stored.path);
    }
    return items;
  }

  private indexToChange(): Promise<Map<string, Item>> {
    if (this.storage.inMemory || (this.storage.save && this.format.write)) return this.index();
    const remedy = "Open a tar or zip by its path, or through a File that can be written.";
    throw new RowhaulError("IO", "this archive cannot be changed", remedy, { place: { path: [this.name] } });
  }

  private put(items: Map<string, Item>, item: Item): void {
    items.set(item.path, item);
    this.link(item.path);
    this.isChanged = true;
  }

  private link(path: string): void {
    for (let child = path; child !== ""; child = parentOf(child)) {
      const parent = parentOf(child);
      const siblings = this.children.get(parent);
      this.children.set(parent, (siblings ?? new Set<string>()).add(nameIn(parent, child)));
      if (siblings) return;
    }
  }
}

function itemOf(stored: StoredEntry, changed: Item["changed"]): Item {
  return { ...stored, stored, changed, compress: true, read: () => stored.reread() };
}

function nameIn(parent: string, path: string): string {
  return path.slice(joinPath(parent, "").length);
}
