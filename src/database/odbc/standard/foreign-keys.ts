import { type TableName, tableKey } from "../../../table/catalog.js";
import type { Connection } from "../../driver.js";
import { OrderedForeignKeys, type Reference } from "../../ordered-foreign-keys.js";
import type { CatalogIntrospection } from "./introspection.js";

export class StandardForeignKeys extends OrderedForeignKeys {
  constructor(protected override readonly connection: Connection & { readonly schema: CatalogIntrospection }) {
    super(connection);
  }

  protected async keysAround(table: TableName): Promise<Reference[]> {
    const { schema } = this.connection;
    const isTable = (name: TableName): boolean => tableKey(name) === tableKey(table);
    const children = (await schema.listChildren(table)).filter((child) => !isTable(child));
    return (await schema.describeTables(children, { readsValues: false }))
      .flatMap(({ table: child }) => (child.foreignKeys ?? []).map((key) => ({ child, key })))
      .filter(({ key }) => isTable(key.parent));
  }
}
