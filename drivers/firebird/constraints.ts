// What the catalogs of Firebird and InterBase say alike.

import type { ForeignKeyPartRecord } from "../../src/database/standard/introspection.js";
import { KEY_ACTIONS } from "../../src/table/catalog.js";

/** A name that the server made up, and would give out again. */
export const MADE_UP_NAME = /^INTEG_\d+$/;

/** The catalog says RESTRICT for a key that names no action. */
const actionOf = (rule: string) => KEY_ACTIONS.find((action) => action === rule && rule !== "RESTRICT");

export function foreignKeyPartOf(row: readonly string[]): ForeignKeyPartRecord {
  const [name, column, parent, parentColumn, ...rules] = row;
  const [onDelete, onUpdate] = rules.map(actionOf);
  return { name, column, parent: { name: parent }, parentColumn, onDelete, onUpdate };
}
