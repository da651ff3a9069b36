import { isDeepStrictEqual } from "node:util";
import { quoteTable } from "../../src/database/dialect.js";
import type { Introspection, ProvideContext } from "../../src/database/driver.js";
import { type Column, qualifiedName, type Table } from "../../src/table/catalog.js";
import { type ColumnType, type EnumType, TEXT } from "../../src/table/column-type.js";
import { distinctNames } from "../../src/table/names.js";
import { provideCollation } from "./collations.js";
import { dialect, NAME_BYTES } from "./dialect.js";
import type { Queries } from "./queries.js";
import type { TypeResolver } from "./type-resolver.js";
import { ENGINE, isTypeName } from "./types.js";

/** Makes a table's enums. A native type or a domain that the server lacks gives way to text or to its base type. */
export async function provideTypes(
  schema: Required<Pick<Introspection, "missingSchemaSql">>,
  session: Queries,
  types: TypeResolver,
  table: Table,
  context: ProvideContext,
): Promise<Table> {
  const { report, trusts, run } = context;
  const oidOf = async (name: string): Promise<string | null> =>
    (await session.run("SELECT to_regtype($1)::oid", name)).rows[0][0];
  const has = async (name: string): Promise<boolean> => trusts || (isTypeName(name) && (await oidOf(name)) !== null);

  const provideEnum = async (type: EnumType, wanted: string): Promise<EnumType> => {
    if (trusts) return { ...type, name: wanted };
    for (const sql of await schema.missingSchemaSql(type.schema)) await run(sql);
    for (const reserved = [table.name]; ; ) {
      const [name] = distinctNames([wanted], { maxBytes: NAME_BYTES, reserved });
      const sql = quoteTable(dialect, { name, schema: type.schema });
      const oid = await oidOf(sql);
      if (oid === null)
        await run(
          `CREATE TYPE ${sql} AS ENUM (${type.labels.map((text) => dialect.literal({ kind: "text", text })).join(", ")})`,
        );
      const found = oid === null ? type : (await types.resolve(Number(oid), -1)).type;
      if (found.kind === "enum" && isDeepStrictEqual(found.labels, type.labels)) return { ...type, name };
      reserved.push(name);
    }
  };

  const provide = async (type: ColumnType, column: string): Promise<ColumnType> => {
    if (type.kind === "array") return { kind: "array", element: await provide(type.element, column) };
    if (type.kind === "enum") {
      const fits = type.labels.every((label) => Buffer.byteLength(label) <= NAME_BYTES);
      return fits ? provideEnum(type, type.name ?? `${table.name}_${column}`) : { kind: "enum", labels: type.labels };
    }
    if (type.kind !== "native" || type.engine !== ENGINE || (await has(type.name))) return type;
    report.addNotCarried(
      "type",
      `${qualifiedName(table)}.${column}`,
      `the database has no type ${type.name}, so its text is stored`,
    );
    return TEXT;
  };

  const columns: Column[] = [];
  for (const column of table.columns) {
    const domain = column.domain !== undefined && (await has(column.domain)) ? column.domain : undefined;
    const collated = await provideCollation(session, column, `${qualifiedName(table)}.${column.name}`, context);
    columns.push({ ...collated, domain, type: await provide(column.type, column.name) });
  }
  return { ...table, columns };
}
