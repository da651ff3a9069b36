import { nameOnly, type SchemaObject } from "../../src/table/catalog.js";
import type { Counter } from "./counters.js";
import { setCounterSql } from "./ddl.js";
import { dialect } from "./dialect.js";
import { type Inventory, type Item, isRelation } from "./inventory.js";

/** Decides which of a database's objects can be made, and in what order. */
export class ObjectOrder {
  /** Each comes after those that it needs. */
  readonly carried: Item[] = [];
  /** Why each of the others cannot be made. */
  readonly stuck = new Map<Item, string>();
  readonly hastened = new Set<Item>();
  /** The checks that stand inside their domains' definitions. */
  private readonly inlined = new Map<Item, Item[]>();
  private readonly isInlined = new Set<Item>();
  private readonly reads = new Map<Item, Item[]>();

  constructor(private readonly inventory: Inventory) {
    for (const item of inventory.objects) if (item.row?.clause && item.of) this.inline(item, item.of);
    const [seen, open] = [new Set<Item>(), new Set<Item>()];
    const visit = (item: Item): void => {
      if (seen.has(item) || !item.row) return;
      seen.add(item);
      open.add(item);
      for (const other of item.needs) visit(other);
      // What only may be read gives way where it would close a circle.
      const read = this.readBy(item).filter(
        (other) => ![...inventory.closureOf([other])].some((next) => open.has(next)),
      );
      for (const other of read) visit(other);
      this.reads.set(
        item,
        read.filter((other) => !this.stuck.has(other)),
      );
      const circle = [...item.needs].find((other) => open.has(other));
      const obstacle = circle
        ? `it and the ${circle.name.kind} ${circle.name.name} need each other`
        : this.obstacleTo(item);
      open.delete(item);
      if (obstacle) this.stuck.set(item, obstacle);
      else if (!this.isInlined.has(item)) this.carried.push(item);
    };
    for (const item of inventory.objects) visit(item);
  }

  obstacleTo({ needs, lacks }: Item): string | undefined {
    const other = [...needs].find((item) => this.stuck.has(item))?.name;
    if (other) return `it needs the ${other.kind} ${other.name}, which is not carried`;
    return lacks.length > 0 ? "it needs something else that is listed as not carried" : undefined;
  }

  /** Has objects made as soon as the tables that they need are there, because another table is waiting for them. */
  hasten(items: Iterable<Item>): void {
    for (const item of items) this.hastened.add(item);
  }

  objectOf(item: Item, counters: ReadonlyMap<string, Counter>, comments: readonly string[] = []): SchemaObject {
    const { id = "", alsoMakes, of, after, ref, clause, statements = [], early, implied, ...row } = item.row ?? {};
    const holder = holderOf(item);
    const place = holder && (holder.row ? { partOf: holder.name } : { table: nameOnly(holder.name) });
    // A cast or an operator class may be on the row type of a table, but does not come and go with it.
    const own = { ...item.name, ...(isShared(item) && holder ? { partOf: holder.name } : place) };
    const reason = this.stuck.get(item);
    if (reason !== undefined) return { ...own, statements: [], reason };
    const [first, ...rest] = statements;
    const clauses = (this.inlined.get(item) ?? []).map((check) => check.row?.clause).sort();
    const counter = counters.get(id);
    return {
      ...row,
      ...own,
      statements: [[first, ...clauses].join(" "), ...rest, ...(counter ? counterSql(counter) : []), ...comments],
      early: this.isEarly(item) || undefined,
      implied: implied || undefined,
      needs: [...item.needs, ...(this.reads.get(item) ?? [])]
        .filter((other) => !this.isInlined.has(other))
        .map(({ name }) => name),
    };
  }

  /** The item whose statements make this one. */
  makerOf(item: Item): Item {
    return this.isInlined.has(item) && item.of ? item.of : item;
  }

  /** A routine or a type is made as soon as it can be, unless it needs a view that no table is waiting for. */
  private isEarly(item: Item): boolean {
    const mayBe = (other: Item): boolean => !other.row || this.hastened.has(other) || isShared(other);
    return [...this.inventory.closureOf([item])].every(mayBe);
  }

  /** What else must be there for an object that evaluates SQL as it is made. */
  private readBy(item: Item): Item[] {
    if (!/^(materialized view|index|constraint|check)$/.test(item.name.kind) || this.isInlined.has(item)) return [];
    const certain = this.inventory.closureOf([item]);
    return [...this.inventory.closureOf([item], true)].filter((other) => !certain.has(other));
  }

  /** A check that may read a table is added after the rows. */
  private inline(check: Item, domain: Item): void {
    const needs = [...check.needs].filter((other) => other !== domain);
    const reached = [...this.inventory.closureOf(needs, true)];
    if (
      check.lacks.length > 0 ||
      reached.some((other) => other === domain || isRelation(other) || other.lacks.length > 0)
    )
      return;
    for (const other of needs) domain.needs.add(other);
    this.inlined.set(domain, [...(this.inlined.get(domain) ?? []), check]);
    this.isInlined.add(check);
  }
}

function isShared({ name, row }: Item): boolean {
  return row?.early === true && name.kind !== "check";
}

/** The table that an item belongs to, at any remove, or else the object that it goes with. */
export function holderOf({ of }: Item): Item | undefined {
  const further = of?.row && !of.row.early ? holderOf(of) : undefined;
  return further && !further.row ? further : of;
}

/** RESTART can be undone, and so can a setval that follows it in a transaction. */
function counterSql({ name, last, isUsed, within }: Counter): string[] {
  const sequence = dialect.literal({ kind: "text", text: name });
  return [`ALTER SEQUENCE ${name} RESTART WITH ${within}`, ...(isUsed ? [setCounterSql(sequence, last)] : [])];
}
