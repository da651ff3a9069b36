import { isDeepStrictEqual } from "node:util";
import type { Chunks } from "../../base/chunks.js";
import { quoted } from "../../base/error.js";
import type { Formats } from "../../files/formats.js";
import type { Batch } from "../../table/batch.js";
import type { Catalog, SchemaObject, TableName } from "../../table/catalog.js";
import { conformBatch } from "../../table/conform.js";
import { convertBatch, type WantedTypes } from "../../table/convert.js";
import { CHECKSUMS_NAME, type Checksum, Digest, parseChecksums } from "../../table/manifest/checksums.js";
import { badSnapshot, type Json } from "../../table/manifest/json-shape.js";
import type { Manifest } from "../../table/manifest/manifest-reader.js";
import { MANIFEST_NAME } from "../../table/manifest/manifest-writer.js";
import { type Reject, RowLog } from "../../table/row-log.js";
import { selectCatalog } from "../../table/select-catalog.js";
import type { TableRead } from "../../table/source.js";

export interface SnapshotContext {
  includes(table: TableName): boolean;
  readonly reject: Reject | undefined;
  readonly formats: Formats;
}

/** One snapshot as it is being read. Its entries may come in any order; `verify` has the last word. */
export class Snapshot {
  private readonly measured = new Map<string, Checksum>();
  private chosen: Catalog | undefined;
  private readonly seen = new Set<string>();

  constructor(
    manifestBytes: Buffer,
    private readonly manifest: Manifest,
  ) {
    this.measured.set(MANIFEST_NAME, new Digest().add(manifestBytes).finish());
  }

  /** The table in an entry, which from now on counts as present. Undefined if the entry is not one of the tables. */
  open(
    entryName: string,
    content: () => Chunks,
    path: readonly string[],
    { includes, reject, formats }: SnapshotContext,
  ): TableRead | undefined {
    // Some file systems and archivers store accents in their own normal form.
    const name = [entryName, entryName.normalize("NFC")].find((form) => this.manifest.resources.has(form)) ?? entryName;
    const resource = this.manifest.resources.get(name);
    if (!resource) return undefined;
    const { table, encoding } = resource;
    this.seen.add(name);
    this.chosen ??= selectCatalog(this.manifest.catalog, includes);
    const { measured } = this;
    const { isSpreadsheet } = this.manifest;
    const [readExactly] = formats.tables.flatMap((format) => (format.holds === "table" && format.readExactly) || []);
    const log = new RowLog(path, reject);
    return {
      table,
      catalog: this.chosen,
      typesAreGuessed: false,
      csv: { delimiter: ",", quote: '"', encoding, header: true },
      place: log.place,
      reject: log.reject,
      async *batches(wantedTypes?: WantedTypes): AsyncIterable<Batch> {
        const digest = new Digest();
        const file = { table, encoding, isSpreadsheet, keepsOriginal: reject !== undefined };
        let rowCount = 0;
        for await (const rows of readExactly(digest.watch(content()), file)) {
          rowCount += rows.batch.rowCount;
          const batch = log.admit(rows, (given, misfits) => {
            conformBatch(given, table.columns, misfits);
            if (wantedTypes) convertBatch(given, table.columns, wantedTypes, misfits);
          });
          if (batch.rowCount > 0) yield batch;
        }
        measured.set(name, digest.finish(rowCount));
      },
    };
  }

  /** Checks that every table has its file, and that each file that was read is as it was written. */
  verify(checksums: Json | undefined): void {
    if (!checksums) throw badSnapshot(`the snapshot is incomplete: it has no readable ${CHECKSUMS_NAME}`);
    const missing = [...this.manifest.resources.keys()].find((name) => !this.seen.has(name));
    if (missing !== undefined) throw badSnapshot(`the snapshot is incomplete: ${quoted(missing)} is missing`);
    const expected = parseChecksums(checksums);
    for (const [name, checksum] of this.measured) {
      if (isDeepStrictEqual(checksum, expected.get(name))) continue;
      throw badSnapshot(`${quoted(name)} does not match its checksum: it has changed since the export`);
    }
  }

  /** A catalog reaches the target with its first table, so these have no way there. */
  strandedObjects(): SchemaObject[] {
    const { tables, objects = [] } = this.manifest.catalog;
    return tables.length > 0 ? [] : objects.filter(({ implied }) => !implied);
  }
}
