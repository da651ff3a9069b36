import type { BulkLoad } from "tedious";
import type { Metadata } from "tedious/lib/metadata-parser.js";
import { located } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { quoteTable } from "../../src/database/dialect.js";
import { words } from "../../src/database/standard/ddl.js";
import { type Batch, cellText, rowOfCell } from "../../src/table/batch.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { dialect } from "./dialect.js";
import { refuseTrimmed } from "./padding.js";
import { collationName, declaredOf } from "./parameters.js";
import { passingType, type WireType, wireTypeOf } from "./wire-types.js";

const COLUMN_METADATA = 0x81;
const FLAGS = { nullable: 0x01, writable: 0x04, identity: 0x10 };

interface BulkColumn {
  readonly column: Column;
  readonly name: string;
  readonly type: WireType;
  readonly flags: number;
  readonly collation: string | undefined;
}

/** What INSERT BULK is told and sent for one table. */
export class BulkFormat {
  private constructor(
    private readonly table: Table,
    private readonly columns: readonly BulkColumn[],
  ) {}

  /** `fields` are the columns as the server describes them. Undefined if one has a type that needs an INSERT. */
  static of(table: Table, fields: readonly Pick<Metadata, "flags" | "collation">[]): BulkFormat | undefined {
    const columns = table.columns.map((column, index): BulkColumn | undefined => {
      const declared = declaredOf(column) ?? "";
      const { flags, collation } = fields[index];
      const type = wireTypeOf(declared, collation);
      return (
        type && {
          column,
          name: column.name,
          type,
          flags: FLAGS.writable | (flags & (FLAGS.nullable | FLAGS.identity)),
          collation: collation && collationName(declared),
        }
      );
    });
    return columns.every((column) => column !== undefined) ? new BulkFormat(table, columns) : undefined;
  }

  /**
   * Without the hints, checks, foreign keys and triggers are skipped and NULL becomes the default. An identity column
   * that is listed keeps its values.
   */
  get sql(): string {
    const columns = this.columns.map(({ name, type, collation }) =>
      words(dialect.quoteName(name), type.sql, collation && collation !== "DATABASE_DEFAULT" && `COLLATE ${collation}`),
    );
    return `INSERT BULK ${quoteTable(dialect, this.table)} (${columns.join(", ")}) WITH (CHECK_CONSTRAINTS, FIRE_TRIGGERS, KEEP_NULLS)`;
  }

  /** The client escapes no names and marks no identity, so it gets both descriptions ready-made and each row as one value. */
  shape(load: BulkLoad): void {
    load.getBulkInsertSql = () => this.sql;
    load.getColMetaData = () => this.metadata();
    load.addColumn("row", passingType({ sql: "", info: Buffer.alloc(0) }), {});
  }

  /** All at once, so that a value that is refused never cuts a message short. */
  rowsOf(batch: Batch): Buffer[][] {
    return Array.from({ length: batch.rowCount }, (_, row) => [
      Buffer.concat(this.columns.map((column, index) => encodeCell(batch, row * batch.columnCount + index, column))),
    ]);
  }

  private metadata(): Buffer {
    const short = (value: number): Buffer => Buffer.of(value & 0xff, value >> 8);
    const userType = Buffer.alloc(4);
    return Buffer.concat([
      Buffer.of(COLUMN_METADATA),
      short(this.columns.length),
      ...this.columns.flatMap(({ name, type, flags }) => [
        userType,
        short(flags),
        type.info,
        Buffer.of(name.length),
        Buffer.from(name, "utf16le"),
      ]),
    ]);
  }
}

function encodeCell(batch: Batch, cell: number, { column, name, type, flags }: BulkColumn): Buffer {
  try {
    if (batch.nulls[cell] === 0) {
      const text = cellText(batch, cell);
      refuseTrimmed(text, column);
      return type.encode(text);
    }
    if (flags & FLAGS.nullable) return type.encode(null);
    throw new DatabaseError("not-null", undefined, "the column does not allow NULL");
  } catch (error) {
    throw located(error, { row: rowOfCell(batch, cell), column: name });
  }
}
