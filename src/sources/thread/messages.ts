import { type Place, RowhaulError } from "../../base/error.js";
import type { Batch } from "../../table/batch.js";
import type { Catalog } from "../../table/catalog.js";
import type { WantedTypes } from "../../table/convert.js";
import type { Plan, Retry, TableRead } from "../../table/source.js";
import type { FileSourceOptions } from "../files/file-source.js";

/** A TableRead without its functions. A catalog is sent once, and then only its number. */
export interface TableMessage extends Omit<TableRead, "batches" | "place" | "reject" | "retry" | "catalog"> {
  readonly catalogNumber?: number;
  readonly newCatalog?: Catalog;
  readonly place: Place;
}

export interface RowsMessage extends Pick<TableRead, "csv"> {
  /** Absent at the end of the table. */
  readonly batch?: Batch;
  readonly retry?: Retry;
  readonly fraction: number | undefined;
}

/** What the reading thread does on request, one at a time and in order. */
export interface Requests {
  open(paths: readonly string[], options: FileSourceOptions): Promise<void>;
  /** Also opens the lane. */
  plan(): Promise<Plan | undefined>;
  nextTable(): Promise<TableMessage | "start over" | undefined>;
  startRows(wantedTypes: WantedTypes | undefined): Promise<void>;
  nextRows(): Promise<RowsMessage>;
  wasStale(): Promise<boolean>;
  close(): Promise<void>;
}

export type Request = { readonly name: keyof Requests; readonly values: unknown[] };

/** Asked out of turn. The answer goes to a port of its own, and then `done` is set. */
export type PlaceRequest = { readonly row: number; readonly done: Int32Array };

export type Reply =
  | { readonly result: unknown }
  | { readonly failure: Failure; readonly retry: Retry | undefined }
  | { readonly report: "warn" | "addNotCarried" | "clear"; readonly values: string[] };

type Failure = Pick<RowhaulError, "code" | "problem" | "remedy" | "place"> | Error;

/** Cloning would drop an error's class and fields. */
export function failureOf(error: unknown): Failure {
  if (!(error instanceof RowhaulError)) return error instanceof Error ? error : new Error(String(error));
  const { code, problem, remedy, place } = error;
  return { code, problem, remedy, place };
}

export function errorOf(failure: Failure): Error {
  return "remedy" in failure ? new RowhaulError(failure.code, failure.problem, failure.remedy, failure) : failure;
}

export function buffersOf({ bytes, starts, ends, nulls }: Batch): ArrayBuffer[] {
  return [...new Set([bytes, starts, ends, nulls].map(({ buffer }) => buffer as ArrayBuffer))];
}
