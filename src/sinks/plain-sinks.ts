import type { Chunks, OutputFile } from "../base/chunks.js";
import { quoted, RowhaulError } from "../base/error.js";
import type { TreeWriter } from "../files/tree.js";
import type { Batch } from "../table/batch.js";
import { qualifiedName, type Table } from "../table/catalog.js";
import { entryNames } from "../table/manifest/entry-names.js";
import type { Sink } from "../table/sink.js";

export type TableWriter = (table: Table, batches: AsyncIterable<Batch>) => Chunks;

/** One table as one file, with nothing that describes it. */
export function oneTableSink(output: OutputFile, write: TableWriter): Sink {
  return {
    async begin({ tables }) {
      if (tables.length === 1) return;
      const some = tables.slice(0, 5).map((table) => quoted(qualifiedName(table)));
      const problem = `such a file holds one table, and there are ${tables.length} (${some.join(", ")}${tables.length > 5 ? ", …" : ""})`;
      throw new RowhaulError(
        "USAGE",
        problem,
        "Choose one with --table or --query, or export to a zip, tar or folder.",
      );
    },
    write: ({ table, batches }) => output.write(write(table, batches())).then(() => table),
    commit: () => output.commit(),
    close: () => output.close(),
  };
}

/** Each table as a file of an archive or a folder, with nothing that describes them. */
export function filePerTableSink(tree: TreeWriter, extension: string, write: TableWriter): Sink {
  let names: string[] = [];
  return {
    async begin({ tables }) {
      names = entryNames(tables, extension);
    },
    write: ({ table, batches }) => tree.putStream(names.splice(0, 1)[0], write(table, batches())).then(() => table),
    commit: () => tree.commit(),
    close: () => tree.close(),
  };
}

const nothing = async (): Promise<void> => {};
/** For a dry run. */
export const NOWHERE: Sink = { begin: nothing, write: async ({ table }) => table, commit: nothing, close: nothing };
