import type { Chunks } from "../../src/base/chunks.js";
import type { PlannedEntry } from "../../src/files/archive.js";
import { portableId } from "../../src/files/owners.js";
import { streamRange } from "../../src/io/bytes.js";
import { Spool } from "../../src/io/spool.js";
import { BLOCK, FIELDS, type Field, formatPax, formatPaxTime, numberField, type PaxRecord, padded } from "./header.js";
import type { TarEntry } from "./tar-reader.js";
import type { Member } from "./tar-scanner.js";

type Planned = PlannedEntry<TarEntry>;

const TYPEFLAGS = { file: "0", link: "2", directory: "5" };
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
  yield Buffer.alloc(2 * BLOCK);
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
    const extension = Buffer.from(header).fill(0, 0, 100).fill(0, 157, 257);
    extension.write("PaxHeader");
    writeNumber(extension, FIELDS.size, pax.length);
    yield Buffer.concat([sealed(extension, "x"), pax], BLOCK + padded(pax.length));
  }
  yield sealed(header, entry.type === "other" ? (entry.stored?.member.typeflag ?? "6") : TYPEFLAGS[entry.type]);
  yield* content;
  yield Buffer.alloc(padded(size) - size);
}

function headerOf(
  { path, type, mode, mtime, owner, group, linkTarget, stored, changed }: Planned,
  size: number,
): { header: Buffer; records: PaxRecord[] } {
  const header = Buffer.alloc(BLOCK);
  const records = new Map(stored?.member.records.filter(([key, value]) => !RESTATED.test(key) && value.length > 0));
  const state = (key: string, value: string, fits: boolean): void =>
    void (fits ? records.delete(key) : records.set(key, Buffer.from(value)));
  const text = (key: string, [offset, length]: Field, value: string, room = length): void => {
    state(
      key,
      value,
      header.write(value.replace(/[^ -~]/g, "_"), offset, room) === value.length && !/[^ -~]/.test(value),
    );
  };
  const number = (key: string, field: Field, value: number): void =>
    state(key, String(value), writeNumber(header, field, value));
  const account = (what: "owner" | "group", name: string, nameKey: "uname" | "gname", idKey: "uid" | "gid"): void => {
    const kept =
      stored && !changed.has(what)
        ? Number(records.get(idKey) ?? numberField(stored.member.header, FIELDS[idKey]))
        : undefined;
    number(idKey, FIELDS[idKey], kept ?? portableId(name) ?? NOBODY);
    text(nameKey, FIELDS[nameKey], /^\d+$/.test(name) ? "" : name, 31);
  };

  text("path", FIELDS.name, type === "directory" && path !== "/" ? `${path || "."}/` : path);
  text("linkpath", FIELDS.linkname, linkTarget ?? (type === "other" ? String(stored?.member.linkname ?? "") : ""));
  number("size", FIELDS.size, size);
  account("owner", owner, "uname", "uid");
  account("group", group, "gname", "gid");
  writeNumber(header, FIELDS.mode, mode);
  const isWholeSecond = writeNumber(header, FIELDS.mtime, Number(mtime / 1_000_000n)) && mtime % 1_000_000n === 0n;
  if (changed.has("mtime") || !records.has("mtime")) state("mtime", formatPaxTime(mtime), isWholeSecond);
  header.write("ustar\x0000", FIELDS.magic[0]);
  if (type === "other")
    stored?.member.header.copy(header, FIELDS.device[0], FIELDS.device[0], FIELDS.device[0] + FIELDS.device[1]);
  return { header, records: [...records] };
}

/** False, with 0 written, if the number does not fit. */
function writeNumber(header: Buffer, [offset, length]: Field, value: number): boolean {
  const fits = value >= 0 && value < 8 ** (length - 1);
  header.write(`${(fits ? value : 0).toString(8).padStart(length - 1, "0")}\0`, offset);
  return fits;
}

function sealed(header: Buffer, typeflag: string): Buffer {
  const [offset, length] = FIELDS.checksum;
  header.write(typeflag, FIELDS.typeflag[0]);
  header.fill(" ", offset, offset + length);
  writeNumber(
    header,
    [offset, length - 1],
    header.reduce((sum, byte) => sum + byte),
  );
  return header;
}
