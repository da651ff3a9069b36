import type { Column } from "../table/catalog.js";
import type { TypeKind } from "../table/column-type.js";

/** A value on its way to or from an engine: the canonical text of a kind of type, or NULL. */
export type Cell = { readonly kind: TypeKind; readonly text: string } | null;

/** A value with the column that it is stored in, where that is known. It is then in that column's type. */
export type Parameter = (NonNullable<Cell> & { readonly column?: Column }) | null;
