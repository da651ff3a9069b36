import { quoted, type RowhaulError } from "../../base/error.js";
import type { Parameter } from "../../database/cell.js";
import { DatabaseError } from "../../database/database-error.js";
import { quoteNames, quoteTable } from "../../database/dialect.js";
import type { Connection } from "../../database/driver.js";
import { savepoint } from "../../database/savepoints.js";
import { type Batch, cellText } from "../../table/batch.js";
import { nameOnly, type Table } from "../../table/catalog.js";
import { withoutStacks } from "../../table/row-log.js";

/** A few bad rows are not worth a look at the catalog, and keep the engine's own words. */
const REFUSALS_BEFORE_LOOKING = 50;
/** SQLite limits how deep an expression may be. */
const MOST_KEYS_ASKED = 250;

/** The positions of some of the loaded columns. */
type Key = readonly number[];

interface Rules {
  readonly from: string;
  readonly keys: readonly Key[];
  readonly notNull: readonly number[];
}

/**
 * A row that the database refuses costs several round trips. This finds duplicates and missing values many at a time. It
 * applies a rule only after the database has refused a row under it, since a trigger or a conflict clause may waive one.
 */
export class RefusalPredictor {
  private refusals = 0;
  private rules: Rules | undefined;
  private isBroken = false;
  private readonly keys = new Set<Key>();
  private readonly notNull = new Set<number>();

  constructor(
    private readonly connection: Connection,
    private readonly table: Table,
  ) {}

  get isActive(): boolean {
    return this.keys.size + this.notNull.size > 0;
  }

  /** Shows it a row that the database has refused. True if it has learnt a rule from it. */
  async learn(batch: Batch, row: number, error: RowhaulError): Promise<boolean> {
    const kind = error instanceof DatabaseError ? error.kind : undefined;
    if (this.isBroken || (kind !== "unique" && kind !== "not-null") || ++this.refusals % REFUSALS_BEFORE_LOOKING !== 0)
      return false;
    const known = this.keys.size + this.notNull.size;
    // A role may have the right to insert and not to read.
    await savepoint(this.connection, "set", "rowhaul_screen");
    try {
      this.rules ??= await this.readRules();
      const empty = this.rules.notNull.filter((column) => batch.nulls[row * batch.columnCount + column] === 1);
      if (kind === "not-null" && empty.length === 1) this.notNull.add(empty[0]);
      for (const key of kind === "unique" ? this.rules.keys : []) {
        if (!(await this.present(key, batch, [row])).has(keyText(batch, row, key) ?? "")) continue;
        this.keys.add(key);
        break;
      }
    } catch (failure) {
      if (!(failure instanceof DatabaseError)) throw failure;
      await savepoint(this.connection, "undo", "rowhaul_screen");
      this.isBroken = true;
    }
    await savepoint(this.connection, "release", "rowhaul_screen");
    return this.keys.size + this.notNull.size > known;
  }

  /** Rejects the rows that break a rule. `later` have the key of a row in `now`, and so depend on what becomes of it. */
  async sift(
    batch: Batch,
    rows: readonly number[],
    reject: (row: number, error: RowhaulError) => void,
  ): Promise<{ now: number[]; later: number[] }> {
    const checks: { key: Key; taken: Set<string>; met: Set<string> }[] = [];
    for (const key of this.keys)
      checks.push({ key, taken: await this.present(key, batch, rows), met: new Set<string>() });
    const [now, later, notNull]: number[][] = [[], [], [...this.notNull]];
    const { columns } = this.table;
    withoutStacks(() => {
      for (const row of rows) {
        const empty = notNull.find((column) => batch.nulls[row * batch.columnCount + column] === 1);
        const texts = checks.map(({ key }) => keyText(batch, row, key));
        const twin = checks.find(({ taken }, index) => taken.has(texts[index] ?? ""));
        if (empty !== undefined) {
          const place = { column: columns[empty].name };
          reject(row, new DatabaseError("not-null", undefined, "the column cannot be NULL", { place }));
        } else if (twin) {
          const values = twin.key.map((column) => cellText(batch, row * batch.columnCount + column)).join(", ");
          const names = twin.key.map((column) => columns[column].name).join(", ");
          reject(
            row,
            new DatabaseError("unique", undefined, `duplicate key: (${names}) is ${quoted(values)} in another row`),
          );
        } else if (checks.some(({ met }, index) => met.has(texts[index] ?? ""))) {
          later.push(row);
        } else {
          for (const [index, text] of texts.entries()) if (text) checks[index].met.add(text);
          now.push(row);
        }
      }
    });
    return { now, later };
  }

  private async readRules(): Promise<Rules> {
    const { schema, dialect } = this.connection;
    const name = nameOnly(this.table);
    const [described] = await schema.describeTables([name], { readsValues: false });
    const { primaryKey = [], indexes = [], columns = [] } = described?.table ?? {};
    const positionOf = (column: string | undefined): number =>
      this.table.columns.findIndex((own) => own.name === column);
    const unique = indexes.filter((index) => index.unique && !index.where && !index.special);
    return {
      from: (await schema.findTable(name))?.ownRowsSql ?? quoteTable(dialect, name),
      keys: [primaryKey, ...unique.map(({ parts }) => parts.map(({ column }) => column))]
        .map((names) => names.map(positionOf))
        .filter((key) => key.length > 0 && !key.includes(-1)),
      notNull: columns.flatMap((column) => (column.notNull ? [positionOf(column.name)] : [])).filter((at) => at >= 0),
    };
  }

  /** Which of these rows' keys the table has, to the letter. */
  private async present(key: Key, batch: Batch, rows: readonly number[]): Promise<Set<string>> {
    const { dialect } = this.connection;
    const columns = key.map((position) => this.table.columns[position]);
    const asked = [...new Map(rows.map((row) => [keyText(batch, row, key), row]))].filter(([text]) => text);
    const size = Math.min(asked.length, MOST_KEYS_ASKED, Math.floor(dialect.maxParameters / key.length));
    const found = new Set<string>();
    if (size === 0) return found;
    const marks = Array.from({ length: size }, (_, row) =>
      key.map((_, at) => dialect.placeholder(row * key.length + at)),
    );
    const equal = (own: string[]): string =>
      own.map((mark, at) => `${dialect.quoteName(columns[at].name)} = ${mark}`).join(" AND ");
    const names = quoteNames(dialect, columns);
    const condition = key.length === 1 ? `${names} IN (${marks})` : marks.map(equal).join(" OR ");
    const statement = await this.connection.prepare(`SELECT ${names} FROM ${this.rules?.from} WHERE ${condition}`, {
      parameterKinds: marks.flat().map(() => undefined),
      results: columns,
    });
    try {
      for (let first = 0; first < asked.length; first += size) {
        const values = marks.flatMap((_, index) => {
          const [, row] = asked[Math.min(first + index, asked.length - 1)];
          return columns.map((column, at): Parameter => {
            return { kind: column.type.kind, text: cellText(batch, row * batch.columnCount + key[at]), column };
          });
        });
        const cursor = await statement.query(values);
        for (let some = await cursor.next(); some; some = await cursor.next())
          for (const cells of some) found.add(JSON.stringify(cells.map((cell) => cell?.text)));
      }
    } finally {
      await statement.close();
    }
    return found;
  }
}

/** Undefined for a key with a NULL in it, which equals no other. */
function keyText(batch: Batch, row: number, key: Key): string | undefined {
  const cells = key.map((column) => row * batch.columnCount + column);
  return cells.some((cell) => batch.nulls[cell] === 1)
    ? undefined
    : JSON.stringify(cells.map((cell) => cellText(batch, cell)));
}
