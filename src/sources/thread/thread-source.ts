import { MessageChannel, receiveMessageOnPort, Worker } from "node:worker_threads";
import { handled } from "../../base/chunks.js";
import type { Place } from "../../base/error.js";
import { asBuffer } from "../../io/bytes.js";
import type { Batch } from "../../table/batch.js";
import type { Catalog } from "../../table/catalog.js";
import type { WantedTypes } from "../../table/convert.js";
import type { Report } from "../../table/report.js";
import type { CsvSummary, Plan, Retry, Source, SourceLane } from "../../table/source.js";
import type { FileSourceOptions } from "../files/file-source.js";
import { buffersOf, errorOf, type PlaceRequest, type Reply, type Request, type Requests } from "./messages.js";

const BATCHES_AHEAD = 3;
const PLACE_WAIT_MS = 10_000;
const CLOSE_WAIT_MS = 1000;
const YOUNG_MEGABYTES = 8;

/** The tables of files, which another thread inflates, splits and checks while this one feeds the database. */
export class ThreadSource implements Source {
  private readonly worker: Worker;
  private readonly places = new MessageChannel();
  /** A closed port frees what is moved to it. */
  private readonly nowhere = new MessageChannel().port1;
  private readonly waiting: { resolve(result: unknown): void; reject(error: unknown): void }[] = [];
  private readonly catalogs: Catalog[] = [];
  private fraction: number | undefined;
  /** What the current table asks for. */
  private retry: Retry | undefined;
  private failure: unknown;
  private readonly abort = (): void => this.fail(this.signal?.reason);

  private constructor(
    script: string,
    report: Report,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.nowhere.close();
    const { port2 } = this.places;
    this.worker = new Worker(script, {
      workerData: port2,
      transferList: [port2],
      // The program's own flags, such as --eval, are not meant for this script.
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_MEGABYTES },
    });
    this.worker.on("error", (error) => this.fail(error));
    this.worker.on("exit", () => this.fail(new Error("the reading thread has ended")));
    this.worker.on("message", (reply: Reply) => {
      if ("report" in reply) Reflect.apply(report[reply.report], report, reply.values);
      else if ("result" in reply) this.waiting.shift()?.resolve(reply.result);
      else {
        this.retry ??= reply.retry;
        this.waiting.shift()?.reject(errorOf(reply.failure));
      }
    });
    signal?.addEventListener("abort", this.abort);
  }

  static async open(
    script: string,
    paths: readonly string[],
    options: FileSourceOptions,
    report: Report,
  ): Promise<Source> {
    const plain = Object.fromEntries(
      Object.entries(options).filter(([name, value]) => name !== "signal" && canBeSent(value)),
    );
    const source = new ThreadSource(script, report, options.signal);
    try {
      await source.ask("open", paths, plain);
      return source;
    } catch (error) {
      await source.close();
      throw error;
    }
  }

  async plan(): Promise<Plan> {
    return (await this.ask("plan")) ?? { catalog: { tables: [] } };
  }

  async *openLane(): SourceLane {
    for (let message = await this.ask("nextTable"); message; message = await this.ask("nextTable")) {
      if (message === "start over") return yield message;
      this.retry = undefined;
      const { catalogNumber, newCatalog, place, ...read } = message;
      if (newCatalog) this.catalogs.push(newCatalog);
      yield {
        ...read,
        catalog: catalogNumber === undefined ? undefined : this.catalogs[catalogNumber],
        batches: (wantedTypes) => this.batches(wantedTypes, read.csv),
        retry: () => this.retry,
        place: (row) => (row ? this.placeOf(row) : undefined) ?? place,
      };
    }
  }

  wasStale(): Promise<boolean> {
    return this.ask("wasStale").catch(() => false);
  }

  fractionRead(): number | undefined {
    return this.fraction;
  }

  async close(): Promise<void> {
    this.signal?.removeEventListener("abort", this.abort);
    // A thread that is ended would leave its files open, so it gets a moment to close them.
    const timer = setTimeout(() => this.worker.terminate(), CLOSE_WAIT_MS);
    await new Promise((done) => {
      this.worker.once("exit", done).postMessage({ name: "close", values: [] } satisfies Request);
      if (this.worker.threadId < 0) done(undefined);
    });
    clearTimeout(timer);
    this.places.port1.close();
  }

  private async *batches(wantedTypes: WantedTypes | undefined, csv: CsvSummary | undefined): AsyncIterable<Batch> {
    const started = this.ask("startRows", wantedTypes);
    const coming = Array.from({ length: BATCHES_AHEAD }, () => handled(this.ask("nextRows")));
    for (await started; ; coming.push(handled(this.ask("nextRows")))) {
      const message = await coming.splice(0, 1)[0];
      this.fraction = message.fraction;
      this.retry ??= message.retry;
      // A code page shows only with the first byte that is not ASCII.
      if (csv) Object.assign(csv, message.csv);
      if (!message.batch) return;
      const buffers = buffersOf(message.batch);
      yield {
        ...message.batch,
        bytes: asBuffer(message.batch.bytes),
        discard: () => this.nowhere.postMessage(undefined, buffers),
      };
    }
  }

  /** It blocks, which costs nothing: a row's place is wanted only when the run fails. */
  private placeOf(row: number): Place | undefined {
    if (this.failure) return undefined;
    const done = new Int32Array(new SharedArrayBuffer(4));
    this.worker.postMessage({ row, done } satisfies PlaceRequest);
    Atomics.wait(done, 0, 0, PLACE_WAIT_MS);
    return receiveMessageOnPort(this.places.port1)?.message;
  }

  private ask<Name extends keyof Requests>(
    name: Name,
    ...values: Parameters<Requests[Name]>
  ): ReturnType<Requests[Name]> {
    return new Promise<unknown>((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.worker.postMessage({ name, values } satisfies Request);
      this.waiting.push({ resolve, reject });
    }) as ReturnType<Requests[Name]>;
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    for (const { reject } of this.waiting.splice(0)) reject(this.failure);
  }
}

function canBeSent(value: unknown): boolean {
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}
