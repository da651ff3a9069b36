import {
  type Catalog,
  nameOnly,
  objectKey,
  type SchemaObject,
  type Table,
  type TableName,
  tableKey,
} from "./catalog.js";

const CODE = ["view", "materialized view", "trigger", "rule", "function", "procedure", "aggregate", "event"];

/** Whether SQL may name something. It errs on the side of yes. */
export function mentions(sql: string, name: string): boolean {
  const [text, word] = [sql.toLowerCase(), name.toLowerCase()];
  if (/["'`\]]/.test(word)) return word.split(/["'`\]]/).every((piece) => text.includes(piece));
  for (let at = text.indexOf(word); at >= 0 && word !== ""; at = text.indexOf(word, at + 1)) {
    if (!/[\w$]/.test(text[at - 1] ?? "") && !/[\w$]/.test(text[at + word.length] ?? "")) return true;
  }
  return false;
}

export function isCode({ kind }: SchemaObject): boolean {
  return CODE.includes(kind);
}

/** The chosen tables and views, with the objects that belong to them or that they need. */
export function selectCatalog(catalog: Catalog, includes: (name: TableName) => boolean): Catalog {
  const { objects = [] } = catalog;
  const tables = catalog.tables.filter(includes);
  const views = objects.filter(isChosenByName);
  const chosenViews = views.filter(includes);
  const chosen = new Set([...tables, ...chosenViews].map(tableKey));
  const leftOut = [
    ...(catalog.leftOut ?? []),
    ...[...catalog.tables, ...views].filter((name) => !chosen.has(tableKey(name))).map(nameOnly),
  ];
  leftOut.push(...objects.filter((object) => !object.table && object.storage && !includes(object)).map(nameOnly));
  if (leftOut.length === 0) return catalog;

  const kept = new Set([
    ...chosenViews,
    ...objects.filter((object) => !object.table && object.storage && includes(object)),
    // The trigger of a view has no table.
    ...objects.filter(
      ({ kind, table, statements }) =>
        kind === "trigger" && !table && chosenViews.some(({ name }) => mentions(statements.join(" "), name)),
    ),
    ...objects.filter(({ table, kind }) =>
      table ? chosen.has(tableKey(table)) : kind === "extension" && chosen.size > 0,
    ),
  ]);
  const keptKeys = new Set([...tables.map((table) => ({ ...table, kind: "table" })), ...kept].map(objectKey));
  const shared = objects.filter(
    (object) => !object.table && !object.storage && object.setting === undefined && !isChosenByName(object),
  );
  let users: Pick<SchemaObject, "statements" | "needs">[] = [
    ...tables.map((table) => ({ statements: [sqlOf(table)], needs: table.needs })),
    ...kept,
  ];
  while (users.length > 0) {
    const texts = users.flatMap(({ statements }) => statements);
    const wanted = new Set(users.flatMap(({ needs = [] }) => needs.map(objectKey)));
    const isNeeded = (object: SchemaObject): boolean =>
      wanted.has(objectKey(object)) ||
      (object.partOf
        ? keptKeys.has(objectKey(object.partOf))
        : texts.some((sql) => mentions(sql, object.name.replace(/\(.*/s, ""))));
    const needed = shared.filter((object) => !kept.has(object) && isNeeded(object));
    for (const object of needed) {
      kept.add(object);
      keptKeys.add(objectKey(object));
    }
    users = needed;
  }
  const privileges = catalog.privileges?.filter(({ on }) =>
    on.table ? chosen.has(tableKey(on.table)) : keptKeys.has(objectKey(on)),
  );
  return { ...catalog, tables, objects: objects.filter((object) => kept.has(object)), privileges, leftOut };
}

/** A view, or a table that has no columns. */
function isChosenByName({ kind, query }: SchemaObject): boolean {
  return query !== undefined || kind === "table";
}

function sqlOf({ columns, checks = [], indexes = [], native }: Table): string {
  const ofColumns = columns.flatMap((column) => [
    column.default,
    column.generated?.sql,
    column.domain,
    column.collation,
    JSON.stringify(column.type),
  ]);
  return [
    ...ofColumns,
    ...checks.map(({ sql }) => sql),
    ...indexes.map(({ definition }) => definition),
    native?.statements,
  ].join(" ");
}
