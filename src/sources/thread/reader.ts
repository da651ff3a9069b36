// The thread that reads files for a ThreadSource.
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { Batch } from "../../table/batch.js";
import type { Catalog } from "../../table/catalog.js";
import type { WantedTypes } from "../../table/convert.js";
import { Report } from "../../table/report.js";
import type { Source, TableRead } from "../../table/source.js";
import { openFileSource, type SourceOptions } from "../files/file-source.js";
import {
  buffersOf,
  failureOf,
  type PlaceRequest,
  type Reply,
  type Request,
  type Requests,
  type RowsMessage,
  type TableMessage,
} from "./messages.js";

const port = parentPort as MessagePort;
const places = workerData as MessagePort;

function send(reply: Reply, batch?: Batch): void {
  port.postMessage(reply, batch && buffersOf(batch));
}

class SentReport extends Report {
  override warn(message: string): void {
    super.warn(message);
    send({ report: "warn", values: [message] });
  }

  override addNotCarried(...values: [string, string, string]): void {
    send({ report: "addNotCarried", values });
  }

  override clear(): void {
    super.clear();
    send({ report: "clear", values: [] });
  }
}

class Reader implements Requests {
  readonly stop = new AbortController();
  read: TableRead | undefined;
  private source: Source | undefined;
  private tables: AsyncIterator<TableRead> | undefined;
  private batches: AsyncIterator<Batch> | undefined;
  private readonly catalogs: Catalog[] = [];

  async open(paths: readonly string[], options: SourceOptions): Promise<void> {
    this.source = await openFileSource(paths, { ...options, signal: this.stop.signal }, new SentReport());
  }

  async startTables(): Promise<void> {
    await this.endTables();
    this.tables = this.source?.tables()[Symbol.asyncIterator]();
  }

  async nextTable(): Promise<TableMessage | undefined> {
    await this.batches?.return?.();
    this.read = (await this.tables?.next())?.value;
    if (!this.read) return undefined;
    const { table, catalog, typesAreGuessed, needsTable, countersMayLag, csv } = this.read;
    const newCatalog = catalog && !this.catalogs.includes(catalog) ? catalog : undefined;
    if (newCatalog) this.catalogs.push(newCatalog);
    const catalogNumber = catalog && this.catalogs.indexOf(catalog);
    return {
      table,
      typesAreGuessed,
      needsTable,
      countersMayLag,
      csv,
      catalogNumber,
      newCatalog,
      place: this.read.place(),
    };
  }

  async startRows(wantedTypes: WantedTypes | undefined): Promise<void> {
    this.batches = this.read?.batches(wantedTypes)[Symbol.asyncIterator]();
  }

  async nextRows(): Promise<RowsMessage> {
    const batch = (await this.batches?.next())?.value;
    return { batch, csv: this.read?.csv, fraction: this.source?.fractionRead() };
  }

  async wasStale(): Promise<boolean> {
    await this.endTables();
    return (await this.source?.wasStale?.()) ?? false;
  }

  async close(): Promise<void> {
    await this.endTables().finally(() => this.source?.close());
  }

  private async endTables(): Promise<void> {
    await this.batches?.return?.();
    await this.tables?.return?.();
  }
}

const reader = new Reader();
let turn = Promise.resolve();

port.on("message", (request: Request | PlaceRequest) => {
  if ("row" in request) {
    places.postMessage(reader.read?.place(request.row));
    Atomics.store(request.done, 0, 1);
    return void Atomics.notify(request.done, 0);
  }
  if (request.name === "close") reader.stop.abort();
  const run = reader[request.name] as (...values: unknown[]) => Promise<Partial<RowsMessage> | undefined>;
  turn = turn
    .then(() => run.apply(reader, request.values))
    .then((result) => send({ result }, result?.batch))
    .catch((error: unknown) => send({ failure: failureOf(error) }));
  if (request.name === "close") void turn.then(() => process.exit());
});
