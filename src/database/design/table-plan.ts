import {
  type Check,
  columnsOfIndex,
  type ForeignKey,
  type Index,
  type IndexPart,
  qualifiedName,
  type Table,
  WITHOUT_OVERLAPS,
} from "../../table/catalog.js";
import type { TableDesign } from "../dialect.js";
import { keepsNative, keptInheritance, translateColumn } from "./column-plan.js";
import { describeKey, withoutSetColumns } from "./fit-catalog.js";
import type { NamePool } from "./name-pool.js";
import { partName, type Translation } from "./translation.js";

/** A table as the target will hold it, with its SQL in the target's dialect. What it cannot hold is reported. */
export function designTable(given: Table, translation: Translation, names: NamePool): TableDesign {
  const { to, report } = translation;
  const source = (translation.isSameEngine && to.adaptTable?.(given, report)) || given;
  const typeChecks: Check[] = [];
  const stored: Table = {
    ...source,
    columns: source.columns.map((column) => {
      const { sql, type, loss, check } = to.storeColumn(column, source);
      if (loss) report.addNotCarried("type", partName(source, column.name), loss);
      if (check) typeChecks.push({ sql: check });
      return { ...column, type, declared: { engine: to.engine, type: sql } };
    }),
  };
  const hasPlainKey = source.primaryKeyName === undefined && !to.schemaWideNames.includes("primary key");
  // A key that has more to it than columns is among the indexes, with its name.
  const isKeyAnIndex = source.indexes?.some(
    ({ definition }) => definition?.startsWith("PRIMARY KEY") && translation.canKeep(definition, stored),
  );
  const needsKeyName = source.primaryKey && !hasPlainKey && !isKeyAnIndex;
  const design: TableDesign = {
    ...stored,
    columns: stored.columns.map((column) => translateColumn(column, stored, translation)),
    primaryKeyName: needsKeyName ? names.claim("index", source, source.primaryKeyName, "pkey") : undefined,
    primaryKeyParts: translation.isSameEngine ? source.primaryKeyParts : undefined,
    checks: [
      ...typeChecks,
      ...(source.checks ?? []).flatMap((check) => translateCheck(check, stored, translation, names)),
    ],
    indexes: (source.indexes ?? []).flatMap((index) => translateIndex(index, stored, translation, names)),
    foreignKeys: (source.foreignKeys ?? []).map((key) => translateKey(key, stored, translation, names)),
    comment:
      source.comment &&
      (to.hasComments ? source.comment : translation.lacks("comment", qualifiedName(source), "has no comments")),
    native: translateNative(source, translation),
  };
  return { ...design, indexes: to.fitIndexes?.(design, translation) ?? design.indexes };
}

function translateCheck(check: Check, table: Table, translation: Translation, names: NamePool): Check[] {
  if (check.scope === (translation.isSameEngine ? "other" : "own")) return [];
  const label = partName(table, check.name ?? `(${check.sql})`);
  const { unchecked, notEnforced } = check;
  if (unchecked && !translation.isSameEngine) {
    const rows = notEnforced ? "rows" : "older rows";
    return translation.lacks("check", label, `cannot have a check that ${rows} need not pass`) ?? [];
  }
  const sql = translation.piece("check", label, check.sql, table, (writer, expression) => writer.condition(expression));
  if (sql === undefined) return [];
  const name = check.name && names.claim("check", table, check.name, "check");
  const { noInherit, isLate, column }: Partial<Check> = translation.isSameEngine ? check : {};
  return [{ sql, name, unchecked, notEnforced, noInherit, isLate, column }];
}

function translateIndex(
  index: Index,
  table: Table,
  translation: Translation,
  names: NamePool,
): (Index & { name: string })[] {
  const { to, isSameEngine } = translation;
  const label = partName(table, index.name ?? `(${columnsOfIndex(index).join(", ")})`);
  const isKey = index.unique || index.special === WITHOUT_OVERLAPS;
  const name = (): string =>
    names.claim(
      "index",
      table,
      index.name,
      index.isPrimary ? "pkey" : [...columnsOfIndex(index), isKey ? "key" : "idx"].join("_"),
    );
  if (index.definition !== undefined && translation.canKeep(index.definition, table))
    return [{ ...index, name: name() }];
  const isKnownKind = index.special === WITHOUT_OVERLAPS || /^[A-Z]*$/.test(index.special ?? "");
  const isPlainEnough = isSameEngine && index.definition === undefined && isKnownKind;
  const obstacle = isPlainEnough
    ? undefined
    : index.special
      ? `has no index like this one (${index.special})`
      : to.indexObstacle(index, table);
  if (obstacle) return translation.lacks("index", label, obstacle) ?? [];

  const where =
    index.where &&
    translation.piece("index", label, index.where, table, (writer, expression) => writer.condition(expression));
  const parts = index.parts.map((part): IndexPart | undefined => {
    const sql =
      part.sql &&
      translation.piece("index", label, part.sql, table, (writer, expression) => writer.write(expression).sql);
    if (part.sql && !sql) return undefined;
    if (isSameEngine) return { ...part, sql };
    if (index.unique && (part.prefix || (part.collation && !translation.from?.isExactCollation(part.collation)))) {
      translation.lacks("index", label, "makes whole, exact values unique, which is less than this index did");
    }
    return { column: part.column, sql, descending: part.descending };
  });
  if ((index.where && !where) || !parts.every((part) => part !== undefined)) return [];
  const options = index.options && translation.canKeep(index.options, table) ? index.options : undefined;
  return [{ ...index, name: name(), parts, where, definition: undefined, options }];
}

function translateKey(given: ForeignKey, table: Table, translation: Translation, names: NamePool): ForeignKey {
  const lost: string[] = [];
  const key = translation.isSameEngine ? given : withoutSetColumns(given, (action) => lost.push(action));
  const name = key.name && names.claim("foreign key", table, key.name, "fkey");
  // Setting NULL where none is allowed always fails, as no action does, and not every engine lets it be declared.
  const { foreignKeysLack } = translation.to;
  const failsAnyway = (action: ForeignKey["onDelete"]): boolean =>
    (foreignKeysLack.includes("RESTRICT") && (action === "RESTRICT" || action === "NO ACTION")) ||
    (action === "SET NULL" &&
      !translation.isSameEngine &&
      table.columns.some((column) => column.notNull && key.columns.includes(column.name)));
  const kept = {
    ...key,
    name,
    onDelete: failsAnyway(key.onDelete) ? undefined : key.onDelete,
    onUpdate: failsAnyway(key.onUpdate) ? undefined : key.onUpdate,
  };
  const unknown = foreignKeysLack.filter((feature) =>
    [
      kept.onDelete,
      kept.onUpdate,
      key.timing?.split(" ")[0],
      key.matchFull && "MATCH FULL",
      /^(CASCADE|SET)/.test(kept.onUpdate ?? "") && "ON UPDATE",
    ].includes(feature),
  );
  lost.push(...unknown);
  if (lost.length === 0) return kept;
  translation.lacks("foreign key", describeKey(table, key), `has the key, but without ${lost.join(" and ")}`);
  const [onDelete, onUpdate] = [kept.onDelete, kept.onUpdate].map((action) =>
    unknown.some((feature) => feature === action) ? undefined : action,
  );
  return {
    ...kept,
    onDelete,
    onUpdate: unknown.includes("ON UPDATE") ? undefined : onUpdate,
    timing: unknown.includes("DEFERRABLE") ? undefined : key.timing,
    matchFull: key.matchFull && !unknown.includes("MATCH FULL"),
  };
}

function translateNative(table: Table, translation: Translation): Table["native"] {
  const { options = "", isPartitioned } = table.native ?? {};
  for (const clause of translation.isSameEngine ? [] : (table.native?.clauses ?? []))
    translation.report.addNotCarried("clause", clause, "a conflict is an error in the target");
  if (keepsNative(table, translation))
    return table.native && { ...table.native, inherits: keptInheritance(table, translation) };
  if (isPartitioned)
    translation.report.addNotCarried("partitioning", qualifiedName(table), "all rows are in one table");
  return translation.canKeep(options, table) && !isPartitioned ? { options } : undefined;
}
