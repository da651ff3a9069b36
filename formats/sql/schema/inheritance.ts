// What a table of PostgreSQL has from the tables that it inherits from.
import type { Check, Column } from "../../../src/table/catalog.js";
import type { DraftCatalog, DraftTable } from "./draft.js";

/** A parent's column as its child has it. A serial's counter is in the default, and is shared; an identity is not. */
export function asInherited(column: Column): Column {
  const identity = column.identity?.options === undefined ? column.identity : undefined;
  const own = column.notNullRule?.noInherit && { notNull: undefined, notNullRule: undefined };
  return { ...column, identity, ...own };
}

/** A parent's NOT NULL under the name that PostgreSQL gives it, which its children's have too. */
export function withNotNullName(column: Column, parent: DraftTable): Column {
  const { name, notNull, notNullRule } = column;
  if (!(notNull || notNullRule) || notNullRule?.name !== undefined) return column;
  return { ...column, notNullRule: { ...notNullRule, name: `${parent.name.name}_${name}_not_null` } };
}

/** A column that a child states again keeps the NOT NULL that its parent has. */
export function merged(own: Column, inherited: Column): Column {
  if (own.notNullRule ? own.notNull || !inherited.notNull : own.notNull && !inherited.notNull) return own;
  return { ...own, notNull: inherited.notNull, notNullRule: inherited.notNullRule };
}

/** The nearest first. */
function ancestorsOf({ tables }: DraftCatalog, table: DraftTable): DraftTable[] {
  const found = new Set([table]);
  for (const { parents } of found) for (const name of parents) found.add(tables.get(name) ?? table);
  return [...found].slice(1);
}

export function inheritedChecks(draft: DraftCatalog, table: DraftTable): Check[] {
  const names = new Set(table.builder.checks.map(({ name }) => name));
  return ancestorsOf(draft, table)
    .flatMap(({ builder }) => builder.checks)
    .filter(({ name, noInherit }) => !noInherit && (name === undefined || (!names.has(name) && names.add(name))));
}

/** A column that a statement is about to change. One that the table has only from a parent becomes its own. */
export function columnToChange(draft: DraftCatalog, table: DraftTable, name: string): Column | undefined {
  const { builder } = table;
  const own = builder.columnNamed(name);
  const theirs = own ? undefined : ancestorsOf(draft, table).find((other) => other.builder.columnNamed(name));
  const found = theirs?.builder.columnNamed(name);
  if (found) builder.columns.push(asInherited(found));
  return builder.columnNamed(name);
}

/** Applies the NOT NULL constraints that were written apart from their columns. */
export function applyNotNulls(draft: DraftCatalog, table: DraftTable): void {
  const { builder } = table;
  for (const [name, changes] of builder.notNulls.splice(0)) {
    const column = columnToChange(draft, table, name);
    if (!column) builder.skipped.push(`${table.name.name}: NOT NULL ${name}`);
    else if (changes.notNull || !column.notNull) builder.change(column, changes);
  }
}
