import { isDeepStrictEqual } from "node:util";
import { unlessRefused } from "../../database/database-error.js";
import type { StorageTarget, Way } from "../../database/design/virtual-tables.js";
import { quoteTable } from "../../database/dialect.js";
import type { Connection } from "../../database/driver.js";
import type { SchemaObject } from "../../table/catalog.js";
import type { IfExists } from "./if-exists.js";
import type { SchemaEditor } from "./schema-editor.js";
import { holdsRows } from "./target-tables.js";

interface Target {
  readonly connection: Connection;
  readonly editor: SchemaEditor;
  readonly ifExists: IfExists;
  readonly makesSchema: boolean;
}

export function storageTargetOf(target: Target): StorageTarget {
  return {
    makesSchema: target.makesSchema,
    listObjects: async () => (await target.connection.schema.listObjects?.()) ?? [],
    wayInto: (object, own) => wayInto(target, object, own),
  };
}

async function wayInto(target: Target, object: SchemaObject, own: SchemaObject | undefined): Promise<Way | undefined> {
  const { connection, editor, ifExists, makesSchema } = target;
  const replaces = ifExists === "replace";
  const name = { name: object.name, columns: [], computed: [] };
  if (own && isDeepStrictEqual(own.statements, object.statements) && object.storage) {
    const mayHoldRows = (): Promise<boolean> => unlessRefused(holdsRows(connection, name), true);
    if (!replaces && object.storage.length > 0 && (ifExists === "skip" || (await mayHoldRows()))) return undefined;
    await connection.openStorage?.();
    return "refill";
  }
  if (!makesSchema) return undefined;
  if (!own && !(await connection.schema.findTable(name))) return "make";
  if (!replaces) return undefined;
  // One whose module is missing cannot be dropped, and gives way when its successor is made.
  await editor.tryAll([`DROP TABLE ${quoteTable(connection.dialect, name)}`]);
  return "make";
}
