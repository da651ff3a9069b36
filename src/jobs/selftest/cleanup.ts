import { lstatSync, rmSync } from "node:fs";
import { messageOf, quoted, RowhaulError } from "../../base/error.js";
import type { Address } from "../../database/address.js";
import { DatabaseError } from "../../database/database-error.js";
import { quoteTable } from "../../database/dialect.js";
import type { Connection } from "../../database/driver.js";
import { connect, possibleFileOf } from "../../registry/drivers.js";
import { qualifiedName, type TableName } from "../../table/catalog.js";
import { type JobOptions, lockTimeoutMs } from "../../transfer/options.js";
import { KEY_COLUMN } from "./scratch-names.js";

/** The database under test, and the schema in it. */
export interface Site extends Pick<JobOptions, "schema" | "signal" | "lockTimeout"> {
  readonly address: Address;
}

/** Works outside a transaction, where one statement that fails does not undo the others. */
export async function inSession<T>(
  { address, schema, signal, lockTimeout }: Site,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  const connection = await connect(address, {
    purpose: "session",
    schema,
    signal,
    lockTimeoutMs: lockTimeoutMs(lockTimeout),
  });
  return work(connection).finally(() => connection.close());
}

/** Drops the scratch tables of these names, and then their types and sequences. Returns a line for each that stays. */
export function dropScratch(site: Site, isDue: (name: string) => boolean): Promise<string[]> {
  return inSession(site, async (connection) => {
    const { schema, dialect } = connection;
    const isHere = (name: TableName): boolean => name.schema === undefined && isDue(name.name);
    const left: string[] = [];
    const drop = (kind: string, name: TableName): Promise<unknown> =>
      connection.execute(`DROP ${kind.toUpperCase()} ${quoteTable(dialect, name)}`).catch((error: unknown) => {
        // Another selftest may be clearing the same leftovers.
        if (error instanceof DatabaseError && error.kind === "missing") return;
        left.push(`${kind} ${quoted(qualifiedName(name))} could not be removed (${problemOf(error)})`);
      });
    for (const name of (await schema.listTables()).filter(isHere)) {
      if ((await schema.findTable(name))?.columns[0]?.name === KEY_COLUMN) await drop("table", name);
    }
    for (const object of ((await schema.listObjects?.()) ?? []).filter(isHere)) {
      if (object.kind === "type" || object.kind === "sequence") await drop(object.kind, object);
    }
    return left;
  });
}

export function problemOf(error: unknown): string {
  return error instanceof RowhaulError ? error.problem : messageOf(error);
}

/** The file that the database would be, if nothing is there yet. */
export function absentFile(address: Address): string | undefined {
  const file = possibleFileOf(address);
  return file && !exists(file) ? file : undefined;
}

/** Leaves the file if someone else has put tables in it meanwhile. */
export async function removeNewFile(site: Site, file: string): Promise<void> {
  if (exists(file) && (await inSession(site, ({ schema }) => schema.listTables())).length === 0)
    rmSync(file, { force: true });
}

function exists(path: string): boolean {
  try {
    return Boolean(lstatSync(path));
  } catch {
    return false;
  }
}
