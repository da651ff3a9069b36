import { isDeepStrictEqual } from "node:util";
import { type Column, type NativeTable, type Table, uniqueKeys } from "../../table/catalog.js";
import { partName, type Translation } from "./translation.js";
import { NO_GENERATED_VALUES } from "./trial.js";

const LITERAL = /^(\(?-?[\d.]+(e[+-]?\d+)?\)?|\w*('[^']*')+|\w+)$/;

/** A column with its SQL in the target's dialect, and without what the target cannot have. */
export function translateColumn(column: Column, table: Table, translation: Translation): Column {
  const { to, isSameEngine } = translation;
  const name = partName(table, column.name);
  const keepsDefault = column.default !== undefined && translation.canKeep(column.default, table);
  const initial = column.default === undefined || (column.identity && !keepsDefault) ? undefined : column.default;
  const { generated, onUpdate, comment } = column;
  const computed = translateGenerated(column, table, translation);
  const losesValues = generated?.hasNoValues && computed === undefined;
  if (losesValues) translation.report.addNotCarried("values", name, NO_GENERATED_VALUES);
  if (column.notNullRule?.unchecked && !isSameEngine)
    translation.lacks("not null", name, "cannot have a NOT NULL that older rows need not pass");
  const mustStore = generated && !isSameEngine && to.mayBeVirtual?.(column, table) === false;
  return {
    ...column,
    notNull: column.notNull && !losesValues,
    notNullRule: isSameEngine && !losesValues ? column.notNullRule : undefined,
    default: initial && translateDefault(initial, column, table, translation),
    generated:
      generated && computed !== undefined
        ? { ...generated, sql: computed, stored: generated.stored || mustStore === true }
        : undefined,
    identity: keepsDefault ? undefined : translateIdentity(column, table, translation),
    collation: isSameEngine ? column.collation : reportCollation(column, table, translation),
    onUpdate:
      onUpdate &&
      (translation.canKeep(onUpdate, table)
        ? onUpdate
        : translation.lacks("on update", name, "sets a column on update only through a trigger")),
    invisible:
      column.invisible && (isSameEngine || translation.lacks("invisible column", name, "shows it like any other")),
    clauses: column.clauses?.filter((sql) => translation.canKeep(sql, table)),
    srid: isSameEngine || column.srid === undefined ? column.srid : translation.lacks("SRID", name, "takes any bytes"),
    comment: comment && (to.hasComments ? comment : translation.lacks("comment", name, "has no comments")),
  };
}

function translateGenerated(column: Column, table: Table, translation: Translation): string | undefined {
  const { generated } = column;
  const name = partName(table, column.name);
  if (!generated) return undefined;
  if (generated.varies && !keepsNative(table, translation))
    return translation.lacks("generated column", name, "cannot compute it in another way for each partition");
  return translation.piece("generated column", name, generated.sql, table, (writer, expression) =>
    writer.value(expression, column),
  );
}

/** Whether a table's options and statements can stand as they are. */
export function keepsNative(table: Table, translation: Translation): boolean {
  const { options = "", statements = [], partitionIndexes = [], primaryKeyOptions = "" } = table.native ?? {};
  return [options, primaryKeyOptions, ...statements, ...partitionIndexes.map(({ sql }) => sql)].every((sql) =>
    translation.canKeep(sql, table),
  );
}

/** What a table inherits, if it can be made as a child: its parents are in the run, and their columns still match. */
export function keptInheritance(table: Table, translation: Translation): NativeTable["inherits"] {
  const { inherits } = table.native ?? {};
  const own = inherits && translation.tableNamed(table);
  if (!own || own.sourceName || !keepsNative(own, translation)) return undefined;
  const isShared = ({ name, type, sourceName }: Column): boolean =>
    !sourceName && own.columns.some((column) => column.name === name && isDeepStrictEqual(column.type, type));
  const parents = inherits.parents.map((name) => translation.tableNamed(name));
  return parents.every((parent) => parent && !parent.sourceName && parent.columns.every(isShared))
    ? inherits
    : undefined;
}

function translateDefault(sql: string, column: Column, table: Table, translation: Translation): string | undefined {
  const name = partName(table, column.name);
  const own = translation.piece("default", name, sql, table, (writer, expression) =>
    writer.initialValue(expression, column),
  );
  if (own === undefined || translation.isSameEngine || !translation.to.defaultsAreLiterals || LITERAL.test(own))
    return own;
  return translation.lacks("default", name, "takes only a plain value as a default");
}

function translateIdentity(column: Column, table: Table, translation: Translation): Column["identity"] {
  const { identity } = column;
  if (!identity || translation.isSameEngine) return identity;
  const name = partName(table, column.name);
  const obstacle = translation.to.identityObstacle(column, table);
  if (obstacle) return translation.lacks("identity", name, obstacle);
  if (identity.always)
    translation.lacks("identity", name, "numbers new rows, but also takes a number that an insert gives");
  return { next: identity.next, increment: identity.increment };
}

function reportCollation(column: Column, table: Table, { from, to, report }: Translation): undefined {
  const { collation } = column;
  if (collation === undefined || from?.isExactCollation(collation)) return;
  if (uniqueKeys(table).flat().includes(column.name)) {
    report.addNotCarried(
      "collation",
      partName(table, column.name),
      `the key takes texts for different that ${collation} takes for equal`,
    );
  } else {
    report.warn(`text in the collation ${collation} is compared exactly in ${to.engine}`);
  }
}
