// SQL Server refuses a key whose action could reach a table twice from one DELETE or UPDATE, whatever the rows are.
import { describeKey } from "../../src/database/design/fit-catalog.js";
import { mayBeNull } from "../../src/database/standard/indexes.js";
import type { KeyContext } from "../../src/database/standard/keys.js";
import { type ForeignKey, type Table, tableKey } from "../../src/table/catalog.js";

const EVENTS = { onDelete: "ON DELETE", onUpdate: "ON UPDATE" } as const;
type Event = keyof typeof EVENTS;

/** What a key does to its table when a row of its parent is deleted or updated. */
interface Action {
  readonly table: Table;
  readonly key: ForeignKey;
  readonly event: Event;
  readonly parent: string;
  readonly child: string;
}

/** Keeps every key, and as many of their actions as can stand together. A cascade goes before one that sets a value. */
export function limitActions(tables: readonly Table[], { dialect, outside, report }: KeyContext): Table[] {
  const paths = new CascadePaths();
  const made = new Set(tables.map(tableKey));
  for (const action of outside.filter((table) => !made.has(tableKey(table))).flatMap(actionsOf))
    paths.tryAdding(action);
  const setsValue = ({ key, event }: Action): number => Number(key[event] !== "CASCADE");
  const dropped = new Map<ForeignKey, ForeignKey>();
  for (const action of tables.flatMap(actionsOf).sort((a, b) => setsValue(a) - setsValue(b))) {
    const obstacle =
      columnObstacle(action) ??
      (paths.tryAdding(action) ? undefined : "it would be a cycle or a second path of actions");
    if (!obstacle) continue;
    const { table, key, event } = action;
    const name = `${describeKey(table, key)} ${EVENTS[event]} ${key[event]}`;
    report.addNotCarried("foreign key", name, `${dialect.engine} has the key, but without this action: ${obstacle}`);
    dropped.set(key, { ...(dropped.get(key) ?? key), [event]: undefined });
  }
  return tables.map((table) => ({ ...table, foreignKeys: table.foreignKeys?.map((key) => dropped.get(key) ?? key) }));
}

function actionsOf(table: Table): Action[] {
  return (table.foreignKeys ?? []).flatMap((key) =>
    (["onDelete", "onUpdate"] as const)
      .filter((event) => /^(CASCADE|SET)/.test(key[event] ?? ""))
      .map((event) => ({ table, key, event, parent: tableKey(key.parent), child: tableKey(table) })),
  );
}

function columnObstacle({ table, key, event }: Action): string | undefined {
  const action = key[event];
  if (event === "onDelete" && action === "CASCADE") return undefined;
  const columns = table.columns.filter(({ name }) => key.columns.includes(name));
  if (columns.some(({ identity, generated }) => identity || generated)) return "the server sets one of its columns";
  const needValues = columns.filter((column) => !mayBeNull(column, table));
  const setsNull = needValues.some((column) => action === "SET NULL" || (action === "SET DEFAULT" && !column.default));
  return setsNull ? "one of its columns cannot be NULL" : undefined;
}

/** Actions of which no two lead from one table to another, and none back. */
class CascadePaths {
  private readonly byParent = new Map<string, Action[]>();
  private readonly byChild = new Map<string, Action[]>();

  tryAdding(action: Action): boolean {
    const lists = [listIn(this.byParent, action.parent), listIn(this.byChild, action.child)];
    for (const list of lists) list.push(action);
    const above = new Set([action.parent]);
    for (const table of above) for (const { parent } of listIn(this.byChild, table)) above.add(parent);
    // Setting a value is an update. The manual does not say which actions follow it, so both readings have to hold.
    const fits = [...above].every(
      (root) =>
        this.isTree(root, "onUpdate", () => "onUpdate") &&
        this.isTree(root, "onDelete", () => "onDelete") &&
        this.isTree(root, "onDelete", ({ key, event }) => (key[event] === "CASCADE" ? event : "onUpdate")),
    );
    if (!fits) for (const list of lists) list.pop();
    return fits;
  }

  private isTree(root: string, first: Event, after: (action: Action) => Event): boolean {
    const reached = new Map([[root, first]]);
    for (const [table, event] of reached)
      for (const action of listIn(this.byParent, table)) {
        if (action.event !== event) continue;
        if (reached.has(action.child)) return false;
        reached.set(action.child, after(action));
      }
    return true;
  }
}

function listIn(lists: Map<string, Action[]>, table: string): Action[] {
  const list = lists.get(table) ?? [];
  lists.set(table, list);
  return list;
}
