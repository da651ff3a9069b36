import { quoted, RowhaulError } from "../../src/base/error.js";
import { type Batch, selectColumns } from "../../src/table/batch.js";
import type { Catalog } from "../../src/table/catalog.js";
import { convertBatch, type WantedTypes } from "../../src/table/convert.js";
import { Misfits } from "../../src/table/misfits.js";
import { looseName } from "../../src/table/names.js";
import { type Reject, RowLog } from "../../src/table/row-log.js";
import { selectCatalog } from "../../src/table/select-catalog.js";
import type { Retry, TableRead } from "../../src/table/source.js";
import type { CatalogReading } from "../../src/table/table-format.js";
import type { ColumnConverter } from "./rows/converter.js";
import { RawStore } from "./rows/raw-store.js";
import type { RowContext, TableRows } from "./rows/row-stream.js";
import { isInDoubt } from "./rows/survey.js";
import type { ScriptTable } from "./schema/catalog-builder.js";
import type { ScriptSet } from "./script-set.js";
import { ScriptState } from "./script-state.js";

/** One reading of the tables of some scripts. */
export class ScriptTables implements CatalogReading {
  /** Whether the rows have shown that the scripts need a survey before they are read again. */
  wantsSurvey = false;
  private readonly catalog: Catalog;
  private readonly wanted: ScriptTable[];
  private readonly filled = new Set<ScriptTable>();

  constructor(
    private readonly scripts: ScriptSet,
    private readonly reject: Reject | undefined,
  ) {
    const { includes } = scripts.options;
    const defined = new Set(scripts.tables.flatMap(({ table, draft }) => (draft ? [table] : [])));
    const whole = scripts.catalog();
    this.catalog = selectCatalog({ ...whole, tables: whole.tables.filter((table) => defined.has(table)) }, includes);
    this.wanted = scripts.tables.filter(({ table }) => includes(table));
  }

  async *withRows(): AsyncIterable<TableRead> {
    const { scripts } = this;
    const owners = this.wanted.filter((owner) => scripts.hasRows(owner));
    if (owners.length === 0) return;
    const stream = scripts.rows(this.reject !== undefined)[Symbol.asyncIterator]();
    const store = scripts.takesTurns ? new RawStore<ScriptTable, RowContext>() : undefined;
    let next: IteratorResult<TableRows> | undefined;
    async function* rowsOf(owner: ScriptTable): AsyncIterable<Omit<TableRows, "owner">> {
      for (next ??= await stream.next(); !next.done; next = await stream.next()) {
        if (store) await store.add(next.value.owner, next.value.rows, next.value.context);
        else if (next.value.owner === owner) yield next.value;
        else if (owners.indexOf(next.value.owner) > owners.indexOf(owner)) return;
      }
      for await (const [rows, context] of store?.read(owner) ?? []) yield { rows, context };
    }
    try {
      for (const owner of owners) yield this.read(owner, () => rowsOf(owner));
    } finally {
      await stream.return?.();
      await store?.close();
    }
  }

  *withoutRows(): Iterable<TableRead> {
    for (const owner of this.wanted)
      if (!this.scripts.hasRows(owner) && !this.filled.has(owner)) yield this.read(owner, async function* () {});
  }

  emptyTableFor(name: string): ReturnType<CatalogReading["emptyTableFor"]> {
    const names = ({ table }: ScriptTable): string[] => [
      table.name,
      `${table.schema ?? this.scripts.options.dialect.defaultSchema}.${table.name}`,
    ];
    const empty = this.scripts.tables.filter((owner) => !this.scripts.hasRows(owner));
    const alike = empty.filter((owner) => names(owner).map(looseName).includes(looseName(name)));
    const found =
      empty.find((owner) => owner.table.name === name && !owner.table.schema) ??
      (alike.length === 1 ? alike[0] : undefined);
    return found && { table: found.table, fill: (file) => this.fill(found, file) };
  }

  /** Reads a CSV or JSON Lines file in the types of its definition. */
  private fill(owner: ScriptTable, file: TableRead): TableRead {
    const { table } = owner;
    const { dialect, zone } = this.scripts.options;
    const given = file.table.columns;
    const isPositional = file.csv?.header === false;
    const positions = table.columns.map(({ name }, index) =>
      isPositional ? index : given.findIndex((column) => looseName(column.name) === looseName(name)),
    );
    const extra = isPositional ? undefined : given.find((_, index) => !positions.includes(index));
    if (extra || (isPositional && given.length !== positions.length)) {
      const problem = `the file has ${extra ? `the column ${quoted(extra.name)}` : `${given.length} columns`}, unlike the table ${quoted(table.name)} of the script`;
      throw new RowhaulError("TABLE_MISMATCH", problem, "Make them agree.", { place: file.place() });
    }
    this.filled.add(owner);
    const converters = this.scripts.convertersOf(owner);
    const { settings } = new ScriptState({
      dialect,
      encoding: "utf-8",
      followsCharset: false,
      zone,
      warn: () => {},
    });
    async function* batches(wantedTypes: WantedTypes = []): AsyncIterable<Batch> {
      for await (const read of file.batches(
        given.map((_, index) => wantedTypes[positions.indexOf(index)] ?? table.columns[positions.indexOf(index)]),
      )) {
        const batch = selectColumns(read, positions);
        const [misfits, forms] = [new Misfits(batch), new Uint8Array(batch.nulls.length)];
        for (const [index, converter] of converters.entries())
          if (positions[index] < 0) converter.convert({ batch, forms, settings, position: Infinity }, misfits);
        misfits.throwFirst();
        yield batch;
      }
    }
    return {
      table,
      catalog: this.catalog,
      typesAreGuessed: true,
      csv: file.csv,
      place: file.place,
      reject: file.reject,
      retry: file.retry,
      batches,
      countersMayLag: true,
    };
  }

  private read(owner: ScriptTable, rowsOf: () => AsyncIterable<Omit<TableRows, "owner">>): TableRead {
    const { scripts } = this;
    const { table, draft } = owner;
    const origin = scripts.placeOf(owner);
    const log = new RowLog(origin.path ?? [], this.reject);
    const retry = (): Retry | undefined => (this.wantsSurvey ? "start over" : undefined);
    const checkDeclarations = (converters: readonly ColumnConverter[], misfits: Misfits): void => {
      const { dialect } = scripts.options;
      const isWrong = (converter: ColumnConverter, { column } = converter): boolean =>
        (misfits.columns.has(column.name) && isInDoubt(column, dialect)) ||
        (column.identity !== undefined &&
          converter.nextAfter(column.identity) !== String(BigInt(column.identity.next)));
      this.wantsSurvey =
        !scripts.isSurveyed && (scripts.hasDrawn || (draft !== undefined && converters.some((own) => isWrong(own))));
    };
    async function* batches(wantedTypes: WantedTypes = []): AsyncIterable<Batch> {
      const columns = draft ? table.columns : table.columns.map((column, index) => wantedTypes[index] ?? column);
      const converters = scripts.convertersOf({ ...owner, table: { ...table, columns } });
      for await (const { rows, context } of rowsOf()) {
        const batch = log.admit({ ...rows, path: context.path }, (given, misfits) => {
          const cells = { batch: given, forms: rows.forms, ...context };
          for (const [index, converter] of converters.entries())
            converter.convert(cells, misfits, wantedTypes[index]?.type.kind === "text");
          checkDeclarations(converters, misfits);
          if (draft && !retry()) convertBatch(given, columns, wantedTypes, misfits);
        });
        if (retry()) return;
        if (batch.rowCount > 0) yield { ...batch, absent: context.absent };
      }
    }
    const place: TableRead["place"] = (row) => (row ? log.place(row) : origin);
    return {
      table,
      catalog: draft && this.catalog,
      typesAreGuessed: false,
      needsTable: !draft,
      batches,
      place,
      reject: log.reject,
      retry,
    };
  }
}
