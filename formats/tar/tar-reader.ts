import { isUtf8 } from "node:buffer";
import { checkLimit, type Limits } from "../../src/base/archive-limits.js";
import { type Chunks, chunksOf } from "../../src/base/chunks.js";
import { RowhaulError } from "../../src/base/error.js";
import type { ArchiveReader, StoredEntry } from "../../src/files/archive.js";
import { MOST_SAMPLED_NAMES, type NameReader, nameReader } from "../../src/files/entry-names.js";
import { portableName } from "../../src/files/owners.js";
import type { Unwrapped } from "../../src/files/single-file.js";
import { type ByteProgress, type FileType, normalPath } from "../../src/files/tree.js";
import { type ByteSource, streamRange, windowed } from "../../src/io/bytes.js";
import { corruptArchive } from "../../src/io/io-error.js";
import { StreamSource } from "../../src/io/stream-source.js";
import { Extractor } from "./extractor.js";
import { padded } from "./header.js";
import { parsePaxTime, paxText } from "./pax.js";
import { expandSparse } from "./sparse.js";
import { isContinued, type Member, scanTar } from "./tar-scanner.js";

export interface TarEntry extends StoredEntry {
  readonly member: Member;
  /** For a hard link, the member that has its content. */
  readonly original: Member | undefined;
  /** Its headers and data as they are in the archive. */
  raw(): Chunks;
}

type Bytes = Pick<ByteSource, "read">;

export class TarReader implements ArchiveReader<TarEntry> {
  readonly sequential: boolean;
  /** For reading out of order. */
  private readonly anywhere: ByteSource;
  readonly remarks = new Set<string>();
  private done = 0;
  private legacy: NameReader | undefined;

  constructor(
    private readonly bytes: ByteSource | Unwrapped,
    private readonly limits: Limits,
    private readonly isStrict: boolean,
  ) {
    this.sequential = "progress" in bytes || bytes.knownLength === undefined;
    this.anywhere = "progress" in bytes ? new StreamSource("", bytes.stream) : bytes;
  }

  async *entries(): AsyncIterable<TarEntry> {
    const pass = "progress" in this.bytes ? new StreamSource("", this.bytes.stream) : undefined;
    const near = windowed(pass ?? this.anywhere);
    const source: Bytes = {
      read: (position, maxLength) => {
        this.done = position;
        return near.read(position, maxLength);
      },
    };
    const files = new Map<string, Member>();
    const extractor = new Extractor();
    let count = 0;
    try {
      const remark = this.isStrict ? (text: string) => this.remarks.add(text) : undefined;
      for await (const member of scanTar(source, this.limits, remark, extractor)) {
        checkLimit(this.limits, "maxEntries", ++count);
        if (this.isStrict && isContinued(member)) throw laterVolume();
        if (!isUtf8(member.name) || !isUtf8(member.linkname)) this.legacy ??= await this.guessNames();
        const original =
          member.typeflag === "1" && member.dataEnd === member.dataStart
            ? files.get(normalPath(member.linkname.toString("latin1")))
            : undefined;
        const entry = this.entryOf(member, original, source, extractor);
        if (entry.type === "file") files.set(normalPath(member.name.toString("latin1")), original ?? member);
        yield entry;
      }
    } finally {
      await pass?.close();
    }
  }

  progress(): ByteProgress {
    return "progress" in this.bytes ? this.bytes.progress() : { done: this.done, total: this.bytes.knownLength };
  }

  async close(): Promise<void> {
    await this.anywhere.close();
    if ("progress" in this.bytes) await this.bytes.close();
  }

  /** One name is too short for a good guess, so this takes a pass of its own. */
  private async guessNames(): Promise<NameReader> {
    const pass = "progress" in this.bytes ? new StreamSource("", this.bytes.stream) : undefined;
    const samples: Buffer[] = [];
    try {
      for await (const { name, linkname } of scanTar(windowed(pass ?? this.anywhere), this.limits, () => {}))
        if (samples.push(...[name, linkname].filter((bytes) => !isUtf8(bytes))) >= MOST_SAMPLED_NAMES) break;
    } catch {
      // The pass that reads the entries reports it, at its place.
    } finally {
      await pass?.close();
    }
    const reader = await nameReader(samples, "unix");
    this.remarks.add(reader.remark);
    return reader;
  }

  /** A name that is UTF-8 is read so, whether or not the guess has been made yet. */
  private nameOf(bytes: Buffer): string {
    return this.legacy && !isUtf8(bytes) ? this.legacy.read(bytes) : String(bytes);
  }

  private entryOf(member: Member, original: Member | undefined, pass: Bytes, extractor: Extractor): TarEntry {
    const { header, records } = member;
    const type = original ? "file" : typeOf(member);
    const content = original ?? member;
    const reread = (): Chunks => (type === "file" ? contentOf(content, this.anywhere) : chunksOf());
    const account = (name: "uname" | "gname", id: "uid" | "gid"): string =>
      paxText(records, name) ?? (header[name] || portableName(Number(paxText(records, id) ?? header[id])));
    return {
      path: normalPath(this.nameOf(member.name)),
      type,
      size: type === "file" ? (content.sparse?.size ?? content.dataEnd - content.dataStart) : 0,
      mode: header.mode & 0o7777,
      mtime: parsePaxTime(paxText(records, "mtime") ?? "") ?? BigInt(header.mtime.getTime() || 0) * 1000n,
      owner: account("uname", "uid"),
      group: account("gname", "gid"),
      linkTarget: type === "link" ? this.nameOf(member.linkname) : undefined,
      member,
      original,
      read: type === "file" && !original ? () => contentOf(member, pass, extractor) : reread,
      reread,
      raw: () => exactRange(this.anywhere, member.start, padded(member.dataEnd)),
    };
  }
}

/** POSIX has a reader take an unknown type for a regular file. */
function typeOf({ typeflag, name, dataStart, dataEnd }: Member): FileType {
  if (typeflag === "2") return "link";
  if (typeflag === "5" || typeflag === "D" || (String(name).endsWith("/") && dataEnd === dataStart)) return "directory";
  return "346".includes(typeflag) || (typeflag === "1" && dataEnd === dataStart) ? "other" : "file";
}

function laterVolume(): RowhaulError {
  const remedy = "Put all the volumes in one folder, and give them in their order.";
  return new RowhaulError("UNSUPPORTED", "an entry begins in an earlier volume", remedy);
}

async function* contentOf(
  { header, sparse, dataStart, dataEnd, typeflag }: Member,
  source: Bytes,
  extractor?: Extractor,
): Chunks {
  if (typeflag === "M") throw laterVolume();
  if (sparse)
    return yield* expandSparse(sparse, (start, end) => exactRange(source, dataStart + start, dataStart + end));
  const stored = exactRange(source, dataStart, dataEnd);
  yield* extractor?.content(header, stored) ?? stored;
}

async function* exactRange(source: Bytes, start: number, end: number): Chunks {
  let position = start;
  for await (const chunk of streamRange(source, start, end)) {
    position += chunk.length;
    yield chunk;
  }
  if (position < end) throw corruptArchive("the tar is cut short");
}
