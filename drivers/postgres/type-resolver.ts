import { type ColumnType, TEXT } from "../../src/table/column-type.js";
import { type Queries, records } from "./queries.js";
import { BUILT_IN_TYPES, ENGINE, type TypeOfColumn } from "./types.js";

interface TypeRow {
  readonly formatted: string;
  readonly name: string;
  readonly schema: string | null;
  readonly kind: string;
  readonly base: number;
  readonly baseModifier: number;
  readonly element: number | null;
  readonly labels: string[];
}

const TYPE = `
  SELECT format_type(t.oid, $2) AS formatted, t.typname AS name, nullif(n.nspname, current_schema()) AS schema,
    t.typtype AS kind, t.typbasetype::int8 AS base, t.typtypmod AS "baseModifier",
    (SELECT e.oid::int8 FROM pg_type e WHERE e.typarray = t.oid AND e.typdelim = ',') AS element,
    ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) AS labels
  FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace WHERE t.oid = $1`;

/** Their text names an object of its own database, or cannot be read at all. */
const OF_THE_CATALOG =
  /^(reg(class|collation|config|dictionary|namespace|oper|operator|proc|procedure|role|type)|aclitem|gtsvector|pg_(?!lsn$|snapshot$)\w+)$/;

/** A query's result travels without what its values name, so those are text. */
export function typeInResult(type: ColumnType): ColumnType {
  if (type.kind === "array") return { kind: "array", element: typeInResult(type.element) };
  return type.kind === "native" && OF_THE_CATALOG.test(type.name) ? TEXT : type;
}

/** Finds the shared type for one of the server's. A domain is its base type. */
export class TypeResolver {
  private readonly known = new Map<string, TypeOfColumn>();

  constructor(private readonly session: Queries) {}

  async resolve(oid: number, modifier: number): Promise<TypeOfColumn> {
    const key = `${oid}/${modifier}`;
    const resolved = BUILT_IN_TYPES[oid]?.(modifier) ?? this.known.get(key) ?? (await this.lookUp(oid, modifier));
    this.known.set(key, resolved);
    return resolved;
  }

  private async lookUp(oid: number, modifier: number): Promise<TypeOfColumn> {
    const [row] = await records<TypeRow>(this.session, TYPE, String(oid), String(modifier));
    if (row.kind === "d") return this.resolve(row.base, row.baseModifier);
    if (row.kind === "e")
      return { type: { kind: "enum", labels: row.labels, name: row.name, schema: row.schema ?? undefined } };
    const element = row.element === null ? undefined : await this.resolve(row.element, modifier);
    if (element && element.type.kind !== "array") return { ...element, type: { kind: "array", element: element.type } };
    // No column can have a pseudo-type, such as that of a row value.
    if (row.kind === "p") return { type: TEXT };
    return { type: { kind: "native", engine: ENGINE, name: row.formatted } };
  }
}
