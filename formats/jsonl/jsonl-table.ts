import { isDeepStrictEqual } from "node:util";
import type { Chunks } from "../../src/base/chunks.js";
import { located, misfit } from "../../src/base/error.js";
import { MAX_ROW_BYTES, rowTooLong } from "../../src/base/row-limits.js";
import { ChunkWindow } from "../../src/io/chunk-window.js";
import { type Decoded, decodeToUtf8 } from "../../src/io/text-decoding.js";
import { BATCH_BYTES, type Batch, cellText, setCellText } from "../../src/table/batch.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { TEXT } from "../../src/table/column-type.js";
import { conformColumn } from "../../src/table/conform.js";
import type { WantedTypes } from "../../src/table/convert.js";
import type { GuessedTable, TextFile } from "../../src/table/guessed-table.js";
import type { Misfits } from "../../src/table/misfits.js";
import { distinctNames } from "../../src/table/names.js";
import { RowLog } from "../../src/table/row-log.js";
import type { TableRead } from "../../src/table/source.js";
import { BACKSLASH } from "../../src/values/ascii.js";
import { JsonProfile } from "./json-profile.js";
import { type JsonRows, LineSplitter } from "./line-splitter.js";
import { KINDS } from "./object-parser.js";

/** The keys of a file and what is under them, which outlive one reading. */
interface Members {
  readonly keys: string[];
  readonly profiles: JsonProfile[];
}
const membersByFile = new WeakMap<object, Members>();

/** Undefined for a file with no key in it. */
export async function openJsonlTable(chunks: Chunks, file: TextFile): Promise<GuessedTable | undefined> {
  const table = new JsonlTable(await decodeToUtf8(chunks, file.settings.encoding ?? "utf-"), file);
  const hasKeys = await table.guessTypes().catch((error: unknown) => table.close().then(() => Promise.reject(error)));
  return hasKeys ? table : void (await table.close());
}

class JsonlTable implements GuessedTable {
  readonly typesAreGuessed = true;
  readonly reject: TableRead["reject"];
  readonly place: TableRead["place"];
  readonly retry: TableRead["retry"];
  readonly columns: () => Column[];
  table: Table;
  private readonly members: Members;
  private readonly splitter: LineSplitter;
  private readonly window: ChunkWindow;
  private readonly log: RowLog;
  private first: JsonRows | undefined;

  constructor(
    { utf8, encoding }: Decoded,
    private readonly file: TextFile,
  ) {
    this.members = membersByFile.get(file.readings) ?? { keys: [], profiles: [] };
    membersByFile.set(file.readings, this.members);
    this.columns = columnsFrom(this.members, file.settings.values.allText);
    this.table = { name: file.name, columns: [] };
    this.splitter = new LineSplitter(this.members.keys, file.reject !== undefined, encoding);
    this.window = new ChunkWindow(utf8, MAX_ROW_BYTES, () =>
      rowTooLong("Write one object on each line.").locate({ line: this.splitter.line }),
    );
    this.log = new RowLog(file.path, file.reject);
    [this.reject, this.place, this.retry] = [this.log.reject, this.log.place, file.readings.retry];
  }

  /** False if there is nothing to make a column of. */
  async guessTypes(): Promise<boolean> {
    this.first = await this.next();
    const fault = this.members.keys.length === 0 && this.first?.faults[0];
    if (fault) throw fault.error();
    this.table = { name: this.file.name, columns: this.columns() };
    return this.members.keys.length > 0;
  }

  async *batches(wantedTypes: WantedTypes = []): AsyncIterable<Batch> {
    const { columns } = this.table;
    for (; this.first; this.first = await this.next()) {
      if (!this.columns().every((column, index) => wantedTypes[index] || isDeepStrictEqual(column, columns[index]))) {
        await this.survey();
        return this.file.readings.learn();
      }
      const { kinds } = this.first;
      const batch = this.log.admit(this.first, (given, misfits) => {
        for (const [index, own] of columns.entries())
          readColumn(given, kinds, index, wantedTypes[index] ?? own, misfits);
      });
      if (batch.rowCount > 0) yield batch;
    }
  }

  async survey(): Promise<boolean> {
    for (; this.first; this.first = await this.next()) this.log.refuseFaults(this.first);
    return true;
  }

  close(): Promise<void> {
    this.log.releaseText();
    return this.window.close();
  }

  private async next(): Promise<JsonRows | undefined> {
    const rows = await this.window
      .scan(this.file.batchBytes ?? BATCH_BYTES, (bytes, end, isLast) => this.splitter.split(bytes, end, isLast))
      .catch((error: unknown) => Promise.reject(located(error, this.place())));
    const { keys, profiles } = this.members;
    for (let index = 0; rows && !this.file.readings.profiles.areComplete && index < keys.length; index++) {
      profiles[index] ??= new JsonProfile();
      profiles[index].add(rows.batch, rows.kinds, index);
    }
    return rows;
  }
}

function columnsFrom({ keys, profiles }: Members, allText = false): () => Column[] {
  return () =>
    distinctNames(keys.map((key) => key.toWellFormed())).map((name, index) =>
      allText ? { name, type: TEXT } : profiles[index].column(name),
    );
}

function readColumn(batch: Batch, kinds: Uint8Array, index: number, column: Column, misfits: Misfits): void {
  const { starts, ends, columnCount } = batch;
  if (column.type.kind === "json") return;
  for (let cell = index; cell < kinds.length; cell += columnCount) {
    if (kinds[cell] !== KINDS.string) continue;
    let at = starts[cell];
    while (at < ends[cell] && batch.bytes[at] !== BACKSLASH) at++;
    if (at === ends[cell]) {
      starts[cell]++;
      ends[cell]--;
      continue;
    }
    const text: string = JSON.parse(cellText(batch, cell));
    if (text.isWellFormed()) setCellText(batch, cell, text);
    else
      misfits.add(
        cell,
        column.name,
        misfit(text, "has half of a surrogate pair, which is not text", "Fix the row, or cast the column to json."),
      );
  }
  conformColumn(batch, index, column, misfits);
}
