import type { OutputFile } from "../base/chunks.js";
import { quoted, RowhaulError } from "../base/error.js";
import type { TreeWriter } from "../files/tree.js";
import { qualifiedName } from "../table/catalog.js";
import { entryNames } from "../table/manifest/entry-names.js";
import { type Sink, sinkOf } from "../table/sink.js";
import type { TableWriter } from "../table/table-format.js";

/** One table as one file, with nothing that describes it. */
export function oneTableSink(output: OutputFile, { write }: TableWriter): Sink {
  return sinkOf({
    async prepare({ catalog: { tables } }) {
      if (tables.length === 1) return;
      const some = tables.slice(0, 5).map((table) => quoted(qualifiedName(table)));
      const problem = `such a file holds one table, and there are ${tables.length} (${some.join(", ")}${tables.length > 5 ? ", …" : ""})`;
      throw new RowhaulError(
        "USAGE",
        problem,
        "Choose one with --table or --query, or export to a zip, tar or folder.",
      );
    },
    write: ({ table, batches }) => output.write(write(table, batches())).then(() => ({ table })),
    commit: () => output.commit(),
    close: () => output.close(),
  });
}

/** Each table as a file of an archive or a folder, with nothing that describes them. */
export function filePerTableSink(tree: TreeWriter, extension: string, { write }: TableWriter): Sink {
  let names: string[] = [];
  return sinkOf({
    async prepare({ catalog: { tables } }) {
      names = entryNames(tables, extension);
    },
    write: ({ table, batches }) =>
      tree.putStream(names.splice(0, 1)[0], write(table, batches())).then(() => ({ table })),
    commit: () => tree.commit(),
    close: () => tree.close(),
  });
}

/** For a dry run. */
export const NOWHERE = sinkOf({ write: async ({ table }) => ({ table }) });
