import type { Cursor, NativeStatement, Parameter, StatementHints } from "../../src/database/driver.js";
import { BATCH_BYTES } from "../../src/table/batch.js";
import type { Column } from "../../src/table/catalog.js";
import { fitsInteger } from "../../src/values/decimal-text.js";
import { rowsChanged, type Wire } from "./exchange.js";
import type { TextRow } from "./queries.js";
import type { PostgresSession } from "./session.js";
import type { TypeResolver } from "./type-resolver.js";
import { PARAMETER_TYPES, parameterText, toCell } from "./values.js";

/** Few, because the size of a row is not known yet. */
const FIRST_ROWS = 8;
/** pg reads the count in a statement's description as signed, and crashes. A portal's description has no such count. */
const MOST_DESCRIBED_PARAMETERS = 32_767;
const MOST_VARIANTS = 16;
const BIGINT_OID = 20;
const CELL_OVERHEAD_BYTES = 32;

let statementCount = 0;

/** Parses a statement under a name, which may be empty, and returns the columns of its result. */
export async function parseAndDescribe(
  session: PostgresSession,
  types: TypeResolver,
  name: string,
  text: string,
  parameterTypes: readonly number[] = [],
): Promise<Column[]> {
  const { exchange } = await session.exchange(text, (wire) => {
    wire.parse({ name, text, types: parameterTypes });
    if (parameterTypes.length <= MOST_DESCRIBED_PARAMETERS) return wire.describe({ type: "S", name });
    wire.bind({ statement: name, values: parameterTypes.map(() => null) });
    wire.describe({ type: "P" });
  });
  const columns: Column[] = [];
  for (const field of exchange.fields)
    columns.push({ name: field.name, ...(await types.resolve(field.dataTypeID, field.dataTypeModifier)) });
  return columns;
}

interface Parsed {
  readonly name: string;
  readonly results: readonly Column[];
}

/** The server fixes the types of parameters when it parses, so it parses once for each mix of types that is bound. */
export class PostgresStatement implements NativeStatement {
  private readonly variants = new Map<string, Parsed>();
  private readonly expected: readonly number[];

  constructor(
    private readonly session: PostgresSession,
    private readonly types: TypeResolver,
    private readonly version: number,
    private readonly sql: string,
    { parameterKinds = [] }: StatementHints,
  ) {
    this.expected = parameterKinds.map((kind) => (kind && PARAMETER_TYPES[kind]?.oid) || 0);
  }

  async parse(parameterTypes = this.expected): Promise<Parsed> {
    const key = parameterTypes.join();
    const known = this.variants.get(key);
    if (known) return known;
    if (this.variants.size === MOST_VARIANTS) await this.close();
    // A named statement would stay on one connection of a pool.
    const name = this.session.isPooled ? "" : `rowhaul_${++statementCount}`;
    const parsed = { name, results: await parseAndDescribe(this.session, this.types, name, this.sql, parameterTypes) };
    this.variants.set(key, parsed);
    return parsed;
  }

  async execute(parameters: readonly Parameter[]): Promise<number> {
    const { bind } = await this.ready(parameters);
    const { exchange } = await this.session.exchange(this.sql, (wire) => {
      bind(wire);
      wire.execute({});
    });
    return rowsChanged(exchange);
  }

  async query(parameters: readonly Parameter[]): Promise<Cursor> {
    const { bind, results } = await this.ready(parameters);
    const portal = await this.session.start(this.sql, bind, FIRST_ROWS);
    let first: TextRow[] | undefined = await portal.receive();
    let wanted = FIRST_ROWS;
    return {
      columnNames: results.map(({ name }) => name),
      next: async () => {
        const rows = first ?? (await portal.more(wanted));
        first = undefined;
        let bytes = 1;
        for (const row of rows) for (const text of row) bytes += CELL_OVERHEAD_BYTES + (text?.length ?? 0);
        wanted = Math.max(1, Math.min(wanted * FIRST_ROWS, Math.floor((BATCH_BYTES * rows.length) / bytes)));
        return rows.length === 0
          ? undefined
          : rows.map((row) => row.map((text, index) => toCell(text, results[index])));
      },
      close: () => portal.end(),
    };
  }

  async close(): Promise<void> {
    const all = [...this.variants.values()];
    this.variants.clear();
    // A connection that is gone has taken its statements along.
    for (const { name } of all)
      if (name) await this.session.exchange("", (wire) => wire.close({ type: "S", name })).catch(() => {});
  }

  private async ready(parameters: readonly Parameter[]): Promise<Parsed & { bind(wire: Wire): void }> {
    const types = parameters.map((value, index) => (value ? typeOf(value) : (this.expected[index] ?? 0)));
    const parsed = await this.parse(types);
    const values = parameters.map((value) => value && parameterText(value, this.version));
    const bind = (wire: Wire): void => {
      if (!parsed.name) wire.parse({ text: this.sql, types });
      wire.bind({ statement: parsed.name, values });
    };
    return { ...parsed, bind };
  }
}

function typeOf({ kind, text, column }: NonNullable<Parameter>): number {
  if (column) return 0;
  if (kind !== "integer" || fitsInteger(BigInt(text), 32)) return PARAMETER_TYPES[kind]?.oid ?? 0;
  return fitsInteger(BigInt(text), 64) ? BIGINT_OID : typeOf({ kind: "decimal", text });
}
