import { limitsOf } from "../../base/archive-limits.js";
import { collected, drain, observed } from "../../base/chunks.js";
import type { StoredEntry } from "../../files/archive.js";
import { type ByteSource, readRange } from "../../io/bytes.js";
import { zip } from "../../registry/formats.js";
import { qualifiedName } from "../../table/catalog.js";
import { CHECKSUMS_NAME, parseChecksums } from "../../table/manifest/checksums.js";
import { badSnapshot, Json } from "../../table/manifest/json-shape.js";
import { readManifest } from "../../table/manifest/manifest-reader.js";
import { MANIFEST_NAME } from "../../table/manifest/manifest-writer.js";
import type { SnapshotStore } from "./store.js";

const LIMITS = limitsOf({ maxExpansion: Number.POSITIVE_INFINITY });
const SAMPLES = 16;
const ZEROS = Buffer.alloc(4096);

/** What a snapshot says of itself. */
export interface Contents {
  readonly series: string | undefined;
  /** By the name of each table. */
  readonly rows: ReadonlyMap<string, number>;
  /** The tables that were filtered or left out. */
  readonly partial: ReadonlySet<string>;
  /** Of its files when they are unpacked. */
  readonly bytes: number;
}

/** Reads only the directory, the manifest and the checksums, and throws unless they are whole and agree. */
export function contentsOf(store: SnapshotStore, name: string): Promise<Contents> {
  return withEntries(store, name, async (entries) => {
    const parse = async (path: string): Promise<Json> => {
      const entry = entries.get(path);
      const json = entry && Json.parse(await collected(entry.read()));
      if (!json) throw badSnapshot(`it has no ${path}`);
      return json;
    };
    const [manifest, checksums] = [await parse(MANIFEST_NAME), parseChecksums(await parse(CHECKSUMS_NAME))];
    const { resources, catalog } = readManifest(manifest) ?? {};
    if (!resources) throw badSnapshot("it is not a snapshot");
    const rows = new Map<string, number>();
    const partial = new Set(catalog?.leftOut?.map(qualifiedName));
    let bytes = 0;
    for (const [path, { table }] of resources) {
      const checksum = checksums.get(path);
      if (!checksum || entries.get(path)?.size !== checksum.bytes) throw badSnapshot(`${path} is not whole`);
      rows.set(qualifiedName(table), checksum.rows ?? 0);
      if (table.isFiltered) partial.add(qualifiedName(table));
      bytes += checksum.bytes;
    }
    return { series: manifest.get("rowhaul").optional("series")?.string(), rows, partial, bytes };
  });
}

/** Throws if an entry fails its CRC. Unless it `readsAll`, it reads them only when a sample of the file is all zeros. */
export function checkData(store: SnapshotStore, name: string, readsAll: boolean, signal?: AbortSignal): Promise<void> {
  return withEntries(store, name, async (entries, source) => {
    if (!readsAll && !(await hasZeros(source))) return;
    for (const entry of entries.values()) await drain(observed(entry.read(), () => signal?.throwIfAborted()));
  });
}

/** A crash or an unfinished copy leaves such holes. */
async function hasZeros(source: ByteSource): Promise<boolean> {
  const step = (await source.length()) / SAMPLES;
  for (let index = 0; index < SAMPLES; index++)
    if (ZEROS.equals(await readRange(source, Math.floor((index + 0.5) * step), ZEROS.length))) return true;
  return false;
}

async function withEntries<T>(
  store: SnapshotStore,
  name: string,
  work: (entries: ReadonlyMap<string, StoredEntry>, source: ByteSource) => Promise<T>,
): Promise<T> {
  const source = await store.open(name);
  try {
    if (source.knownLength === 0) throw badSnapshot("it is empty");
    const entries = new Map<string, StoredEntry>();
    const { reader } = await zip.open({ bytes: source, limits: LIMITS, isChecked: false });
    for await (const entry of reader?.entries() ?? []) entries.set(entry.path, entry);
    return await work(entries, source);
  } finally {
    await source.close();
  }
}
