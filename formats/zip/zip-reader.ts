import { createHash } from "node:crypto";
import type yauzl from "yauzl";
import { checkExpansion, type Limits } from "../../src/base/archive-limits.js";
import { type Chunks, collected, observed } from "../../src/base/chunks.js";
import type { ArchiveReader, StoredEntry } from "../../src/files/archive.js";
import type { NameReader } from "../../src/files/entry-names.js";
import { portableName } from "../../src/files/owners.js";
import { type ByteProgress, normalPath } from "../../src/files/tree.js";
import { type ByteSource, streamRange } from "../../src/io/bytes.js";
import { corruptArchive } from "../../src/io/io-error.js";
import { firstEntryOf, readDirectory, type ZipDirectory } from "./directory.js";
import { idsOf, mtimeOf } from "./extra-fields.js";
import { decodeEntry, REFERENCE, verified } from "./methods.js";
import { legacyNames, nameOf, UNIX } from "./names.js";

const MACOS = 19;
const LONGEST_LINK = 4096;
const SHA1_BYTES = 20;

export interface ZipEntry extends StoredEntry {
  readonly record: yauzl.Entry;
  /** The extra fields of its local header, and its data as it is stored. */
  raw(): Promise<{ readonly extraField: Buffer; readonly data: Chunks }>;
}

export class ZipReader implements ArchiveReader<ZipEntry> {
  readonly sequential = false;
  private readonly total: number;
  private done = 0;
  private readonly hashes = new Map<yauzl.Entry, string>();

  private constructor(
    private readonly source: ByteSource,
    private readonly directory: ZipDirectory,
    private readonly limits: Limits,
    /** Whether the name of an entry that is never read is checked too. */
    private readonly checksAllNames: boolean,
    private readonly legacy: NameReader | undefined,
  ) {
    this.total = directory.records.reduce((sum, record) => sum + record.uncompressedSize, 0);
    checkExpansion(limits, this.total, directory.end);
  }

  static async open(source: ByteSource, limits: Limits, checksAllNames: boolean): Promise<ZipReader> {
    const directory = await readDirectory(source, limits);
    return new ZipReader(source, directory, limits, checksAllNames, await legacyNames(directory.records));
  }

  get remarks(): string[] {
    return this.legacy ? [this.legacy.remark] : [];
  }

  get comment(): Buffer {
    return this.directory.comment;
  }

  /** The bytes before the first entry, such as a self-extractor. */
  prefix(): Chunks {
    return streamRange(this.source, 0, this.directory.isSplit ? 0 : firstEntryOf(this.directory));
  }

  async *entries(): AsyncIterable<ZipEntry> {
    let before = 0;
    for (const record of this.directory.records) {
      this.done = before;
      if (this.checksAllNames) await this.raw(record);
      yield await this.entryOf(record);
      before += record.uncompressedSize;
    }
  }

  progress(): ByteProgress {
    return { done: this.done, total: this.total };
  }

  close(): Promise<void> {
    return this.source.close();
  }

  private async entryOf(record: yauzl.Entry): Promise<ZipEntry> {
    const name = nameOf(record, this.legacy);
    const attributes = record.externalFileAttributes;
    const unixMode = [UNIX, MACOS].includes(record.versionMadeBy >> 8) ? attributes >>> 16 : 0;
    const isFolder = name.endsWith("/") || ((attributes & 0x10) !== 0 && record.uncompressedSize === 0);
    const isLink =
      (unixMode & 0o170000) === 0o120000 && record.uncompressedSize <= LONGEST_LINK && !record.isEncrypted();
    const type = isFolder ? "directory" : isLink ? "link" : "file";
    const reread = (): Chunks => this.content(record);
    const [uid, gid] = idsOf(record.extraFields);
    return {
      path: normalPath(name),
      type,
      size: type === "file" ? record.uncompressedSize : 0,
      mode: unixMode === 0 ? (isFolder ? 0o755 : attributes & 1 ? 0o444 : 0o644) : unixMode & 0o7777,
      mtime: mtimeOf(record.extraFields, record.lastModFileDate, record.lastModFileTime),
      owner: portableName(uid),
      group: portableName(gid),
      linkTarget: type === "link" ? String(await collected(reread())) : undefined,
      record,
      read: () => observed(reread(), ({ length }) => (this.done += length)),
      reread,
      raw: () => this.raw(record),
    };
  }

  private async raw(record: yauzl.Entry): ReturnType<ZipEntry["raw"]> {
    const { fileDataStart, fileName, extraField } = await this.directory.localHeader(record);
    // No checksum covers a name, and one wrong letter would make a table into a file that is skipped.
    const slashed = (bytes: Buffer): string =>
      bytes
        .toString("latin1")
        .replaceAll("\\", "/")
        .replace(/[^ -~]+/g, "?");
    if (slashed(fileName) !== slashed(record.fileNameRaw))
      throw corruptArchive("the entry is damaged: it has two names");
    return { extraField, data: streamRange(this.source, fileDataStart, fileDataStart + record.compressedSize) };
  }

  private async *content(record: yauzl.Entry): Chunks {
    const { data } = await this.raw(record);
    const isReference = record.compressionMethod === REFERENCE && !record.isEncrypted();
    yield* isReference
      ? this.content(await this.referent(record, data))
      : verified(record, decodeEntry(record, data, this.limits), this.limits);
  }

  private async referent({ crc32, uncompressedSize, compressedSize }: yauzl.Entry, data: Chunks): Promise<yauzl.Entry> {
    const wanted = compressedSize === SHA1_BYTES ? (await collected(data)).toString("hex") : undefined;
    for (const other of this.directory.records) {
      if (other.crc32 !== crc32 || other.uncompressedSize !== uncompressedSize || other.compressionMethod === REFERENCE)
        continue;
      if (!this.hashes.has(other)) {
        const hash = createHash("sha1");
        for await (const chunk of this.content(other)) hash.update(chunk);
        this.hashes.set(other, hash.digest("hex"));
      }
      if (this.hashes.get(other) === wanted) return other;
    }
    throw corruptArchive("the entry is damaged: it is a copy of one that is missing");
  }
}
