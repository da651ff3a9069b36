// What the thread does that reads files for a ThreadSource.
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { Batch } from "../../table/batch.js";
import type { Catalog } from "../../table/catalog.js";
import type { WantedTypes } from "../../table/convert.js";
import { Report } from "../../table/report.js";
import type { Plan, Source, TableRead } from "../../table/source.js";
import type { FileSourceOptions } from "../files/file-source.js";
import {
  buffersOf,
  failureOf,
  type PlaceRequest,
  type Reply,
  type Request,
  type Requests,
  type RowsMessage,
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

export type OpenSource = (paths: readonly string[], options: FileSourceOptions, report: Report) => Promise<Source>;

class Reader implements Requests {
  readonly stop = new AbortController();
  read: TableRead | undefined;
  private source: Source | undefined;
  private tables: AsyncIterator<TableRead | "start over"> | undefined;
  private batches: AsyncIterator<Batch> | undefined;
  private readonly catalogs: Catalog[] = [];

  constructor(private readonly openSource: OpenSource) {}

  async open(paths: readonly string[], options: FileSourceOptions): Promise<void> {
    this.source = await this.openSource(paths, { ...options, signal: this.stop.signal }, new SentReport());
  }

  async plan(): Promise<Plan | undefined> {
    await this.endTables();
    const plan = await this.source?.plan();
    this.tables = this.source?.openLane(plan?.parts ?? [])[Symbol.asyncIterator]();
    return plan;
  }

  async nextTable(): ReturnType<Requests["nextTable"]> {
    await this.batches?.return?.();
    this.read = undefined;
    const next: TableRead | "start over" | undefined = (await this.tables?.next())?.value;
    if (typeof next !== "object") return next;
    this.read = next;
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
    return {
      batch,
      retry: batch ? undefined : this.read?.retry?.(),
      csv: this.read?.csv,
      fraction: this.source?.fractionRead(),
    };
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

export function serveRequests(openSource: OpenSource): void {
  const reader = new Reader(openSource);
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
      .catch((error: unknown) => send({ failure: failureOf(error), retry: reader.read?.retry?.() }));
    if (request.name === "close") void turn.then(() => process.exit());
  });
}
