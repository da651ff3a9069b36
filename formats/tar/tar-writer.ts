import { type Header, pack } from "tar-stream";
import { type Chunks, chunksOf, collected } from "../../src/base/chunks.js";
import type { PlannedEntry } from "../../src/files/archive.js";
import { portableId } from "../../src/files/owners.js";
import { streamRange } from "../../src/io/bytes.js";
import { Spool } from "../../src/io/spool.js";
import { resealed } from "./header.js";
import { formatPax, formatPaxTime, type PaxRecord } from "./pax.js";
import type { TarEntry } from "./tar-reader.js";
import type { Member } from "./tar-scanner.js";

type Planned = PlannedEntry<TarEntry>;

const TYPES = { file: "file", link: "symlink", directory: "directory" } as const;
/** What the fields hold as tar-stream writes them. A time beyond that would be in base 256, which is not pax. */
const LIMITS = { name: 100, account: 31, id: 8 ** 6, size: 8 ** 11, seconds: 8 ** 11 };
/** tar-stream takes a mode of 0 for none, and leaves this bit out. */
const MODE_IS_GIVEN = 0o100000;
/** The records that a new header states afresh. */
const RESTATED = /^(path|linkpath|size|hdrcharset|GNU\.sparse\..*)$/;
/** For a name that has no number here. Tar goes by the name. */
const NOBODY = 65_534;

/** A tar in the pax format. An entry that has not changed is copied byte for byte. */
export async function* writeTar(entries: AsyncIterable<Planned> | Iterable<Planned>): Chunks {
  const copied = new Set<Member>();
  for await (const entry of entries) {
    const { stored } = entry;
    // A hard link needs its original, and what follows a global header needs that.
    if (
      stored &&
      entry.changed.size === 0 &&
      !stored.member.followsGlobals &&
      (!stored.original || copied.has(stored.original))
    ) {
      copied.add(stored.member);
      yield* stored.raw();
    } else {
      yield* entry.size === undefined ? measuredEntry(entry) : newEntry(entry, entry.size, entry.read());
    }
  }
  const end = pack();
  end.finalize();
  yield* end as Chunks;
}

/** A header states the size of what follows it, so the content waits in a spool. */
async function* measuredEntry(entry: Planned): Chunks {
  const spool = new Spool();
  try {
    for await (const chunk of entry.read()) await spool.append(chunk);
    yield* newEntry(entry, spool.knownLength, streamRange(spool));
  } finally {
    await spool.close();
  }
}

async function* newEntry(entry: Planned, size: number, content: Chunks): Chunks {
  const { header, records } = headerOf(entry, size);
  if (records.length > 0) {
    const pax = formatPax(records);
    const asFile = { ...header, name: "PaxHeader", linkname: "", type: "file", size: pax.length } as const;
    yield resealed(await collected(packed(asFile, chunksOf(pax))), "x");
  }
  yield* packed(header, content);
}

/** One entry without an end marker, so that copied entries can stand between the new ones. */
async function* packed(header: Header, content: Chunks): Chunks {
  const tar = pack();
  const sink = tar.entry(header, (error) => void (error || tar.push(null)));
  let wake = (): void => {};
  sink
    .on("drain", () => wake())
    .on("close", () => wake())
    .on("error", () => {});
  const fill = async (): Promise<void> => {
    for await (const chunk of content) {
      if (!sink.write(chunk) && !sink.destroying) await new Promise<void>((resolve) => (wake = resolve));
      if (sink.destroying) return;
    }
    sink.end(undefined);
  };
  fill().catch((error) => tar.destroy(error));
  yield* tar as Chunks;
}

/** What a field cannot hold goes into a pax record, since tar-stream would cut it. */
function headerOf(
  { path, type, mode, mtime, owner, group, linkTarget, stored, changed }: Planned,
  size: number,
): { header: Header; records: PaxRecord[] } {
  const old = stored?.member.header;
  const records = new Map(stored?.member.records.filter(([key, value]) => !RESTATED.test(key) && value.length > 0));
  const state = (key: string, value: string, fits: boolean): void =>
    void (fits ? records.delete(key) : records.set(key, Buffer.from(value)));
  const text = (key: string, value: string, room: number): string => {
    const field = value.replace(/[^ -~]/g, "_").slice(0, room);
    state(key, value, field === value);
    return field;
  };
  const id = (key: "uid" | "gid", name: string, isChanged: boolean): number => {
    const value = old && !isChanged ? Number(records.get(key) ?? old[key]) : (portableId(name) ?? NOBODY);
    const fits = value >= 0 && value < LIMITS.id;
    state(key, String(value), fits);
    return fits ? value : NOBODY;
  };
  const account = (key: string, name: string): string => text(key, /^\d+$/.test(name) ? "" : name, LIMITS.account);

  const seconds = Number(mtime / 1_000_000n);
  const isNear = seconds >= 0 && seconds < LIMITS.seconds;
  if (changed.has("mtime") || !records.has("mtime"))
    state("mtime", formatPaxTime(mtime), isNear && mtime % 1_000_000n === 0n);
  state("size", String(size), size < LIMITS.size);
  const special = type === "other" ? stored?.member : undefined;
  const header: Header = {
    name: text("path", type === "directory" && path !== "/" ? `${path || "."}/` : path, LIMITS.name),
    linkname: text("linkpath", linkTarget ?? String(special?.linkname ?? ""), LIMITS.name),
    type: type === "other" ? (old?.type ?? "fifo") : TYPES[type],
    size,
    mode: mode | MODE_IS_GIVEN,
    mtime: new Date(isNear ? seconds * 1000 : 0),
    uid: id("uid", owner, changed.has("owner")),
    gid: id("gid", group, changed.has("group")),
    uname: account("uname", owner),
    gname: account("gname", group),
    devmajor: special?.header.devmajor ?? 0,
    devminor: special?.header.devminor ?? 0,
  };
  return { header, records: [...records] };
}
