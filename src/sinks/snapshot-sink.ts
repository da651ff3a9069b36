import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { chunksOf, observed } from "../base/chunks.js";
import type { TreeWriter } from "../files/tree.js";
import { tableKey } from "../table/catalog.js";
import { CHECKSUMS_NAME, type Checksum, Digest } from "../table/manifest/checksums.js";
import { entryNames } from "../table/manifest/entry-names.js";
import { Json } from "../table/manifest/json-shape.js";
import { describePackage, MANIFEST_NAME } from "../table/manifest/manifest-writer.js";
import type { Sink, SinkLane, Written } from "../table/sink.js";
import type { Plan, TableRead } from "../table/source.js";
import type { TableWriter } from "../table/table-format.js";

/** Writes a snapshot. The manifest goes first, so the source must know its whole catalog. */
export class SnapshotSink implements Sink, SinkLane {
  private readonly checksums = new Map<string, Checksum>();
  private names = new Map<string, string>();

  constructor(
    private readonly writer: TreeWriter,
    private readonly tables: TableWriter,
    /** The same in all snapshots that one retention rule is about. */
    private readonly series?: string,
  ) {}

  async prepare({ catalog }: Plan): Promise<void> {
    const names = entryNames(catalog.tables);
    this.names = new Map(catalog.tables.map((table, index) => [tableKey(table), names[index]]));
    const manifest = jsonBytes(describePackage(catalog, names, { ...this.tables, series: this.series }));
    await this.writer.putStream(MANIFEST_NAME, chunksOf(manifest));
    this.checksums.set(MANIFEST_NAME, new Digest().add(manifest).finish());
  }

  openLane(): SinkLane {
    return this;
  }

  async write(read: TableRead): Promise<Written> {
    const name = this.names.get(tableKey(read.table));
    if (name === undefined) throw new Error("the source gave a table that is not in its catalog");
    const digest = new Digest();
    let rows = 0;
    const batches = observed(read.batches(), ({ rowCount }) => (rows += rowCount));
    await this.writer.putStream(name, digest.watch(this.tables.write(read.table, batches)));
    this.checksums.set(name, digest.finish(rows));
    return { table: read.table };
  }

  async commit(): Promise<void> {
    await this.writer.putStream(CHECKSUMS_NAME, chunksOf(jsonBytes(Object.fromEntries(this.checksums))));
    await this.writer.commit();
  }

  close(): Promise<void> {
    return this.writer.close();
  }
}

function jsonBytes(value: object): Buffer {
  return Buffer.from(`${JSON.stringify(value, null, 2)}\n`);
}

/** The files of the snapshot that a folder holds, or none if it holds no snapshot. */
export async function snapshotFilesIn(folder: string): Promise<string[]> {
  const bytes = await readFile(join(folder, CHECKSUMS_NAME)).catch(() => undefined);
  const checksums = bytes && Json.parse(bytes);
  return checksums?.get(MANIFEST_NAME).optional("sha256") ? [CHECKSUMS_NAME, ...checksums.keys()] : [];
}
