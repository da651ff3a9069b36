// Triggers, rules and constraints that a script switches off and on.

import { describePlace, type Place } from "../../../src/base/error.js";
import { doubleQuoted } from "../../../src/database/dialect.js";
import type { FullName } from "../../../src/database/script/script-session.js";
import type { SqlReader } from "../../../src/sql/reader.js";
import type { Column } from "../../../src/table/catalog.js";
import type { DraftCatalog, DraftObject, DraftTable } from "./draft.js";
import { type DdlStatement, sqlNameOf } from "./statement.js";

const STATES = ["DISABLE", "ENABLE REPLICA", "ENABLE ALWAYS", "ENABLE", "NOCHECK", "CHECK"] as const;

export const SWITCH =
  /^((DIS|EN)ABLE( REPLICA| ALWAYS| ALL| (NO)?VALIDATE)? (TRIGGERS?|RULE|CONSTRAINT)|(NO)?CHECK CONSTRAINT|VALIDATE CONSTRAINT)\b/i;

/** `action` matches SWITCH. */
export function applySwitch({ draft }: DdlStatement, table: DraftTable, action: SqlReader): void {
  const state = action.takesOneOf(STATES) ?? "ENABLE";
  const validates = action.takesOneOf(["VALIDATE", "NOVALIDATE"]) === "VALIDATE";
  const kind = action.takesOneOf(["ALL TRIGGERS", "TRIGGER", "RULE", "CONSTRAINT"]);
  const name = kind === "ALL TRIGGERS" || action.takesOneOf(["ALL", "USER"]) ? undefined : action.dottedName().at(-1);
  const isNamed = (own: string | undefined): boolean => name === undefined || own?.toLowerCase() === name.toLowerCase();
  const { builder, disabled } = table;
  const isOff = state === "DISABLE" || state === "NOCHECK";
  const keyword = kind === "RULE" ? "rule" : "trigger";
  const isOwn = (object: DraftObject): boolean =>
    object.kind === keyword && ownerOf(draft, object) === table && isNamed(bareName(object));
  const objects = kind === "CONSTRAINT" ? [] : draft.objects.values().filter(isOwn);
  if (table.partitionOf && kind === "TRIGGER" && name !== undefined && objects.length === 0) {
    // The partition has the trigger from its parent.
    const action = `${state} TRIGGER ${doubleQuoted(name)}`;
    draft.addProperty(table.name, `TRIGGER ${name}`, `ALTER TABLE ${sqlNameOf(table.name)} ${action}`);
    return;
  }
  for (const object of objects) object.state = state === "ENABLE" ? undefined : state;
  const rules =
    kind === "CONSTRAINT" ? [...builder.checks, ...builder.foreignKeys].filter((rule) => isNamed(rule.name)) : [];
  if (objects.length + rules.length === 0 && name !== undefined && isOff)
    builder.skipped.push(`${table.name.name}: ${state} ${name}`);
  for (const rule of rules) disabled[isOff ? "add" : "delete"](rule.name?.toLowerCase() ?? rule);
  if (!validates) return;
  const notNull = notNullNamed(table, name);
  if (notNull) builder.change(notNull, validatedNotNull(notNull));
  builder.checks = builder.checks.map((own) => (rules.includes(own) ? { ...own, unchecked: undefined } : own));
  builder.foreignKeys = builder.foreignKeys.map((own) =>
    rules.includes(own) ? { ...own, unchecked: undefined } : own,
  );
}

/** The column whose NOT NULL has a name, which may be the one that PostgreSQL gives it. */
export function notNullNamed({ builder, name: table }: DraftTable, name: string | undefined): Column | undefined {
  return builder.columns.find(
    ({ name: column, notNull, notNullRule }) =>
      (notNull || notNullRule) &&
      (notNullRule?.name ?? `${table.name}_${column}_not_null`).toLowerCase() === name?.toLowerCase(),
  );
}

export function validatedNotNull({ notNullRule }: Pick<Column, "notNullRule">): Partial<Column> {
  return { notNull: true, notNullRule: notNullRule && { ...notNullRule, unchecked: undefined } };
}

/** A constraint that stays off holds for no row, old or new, so the target does not get it. */
export function dropDisabled({ report }: DraftCatalog, { builder, disabled, name }: DraftTable): void {
  const stays = (rule: { readonly name?: string }): boolean => {
    if (!disabled.has(rule.name?.toLowerCase() ?? rule)) return true;
    report.addNotCarried("constraint", `${name.name}.${rule.name ?? "(no name)"}`, "the script leaves it switched off");
    return false;
  };
  [builder.checks, builder.foreignKeys] = [builder.checks.filter(stays), builder.foreignKeys.filter(stays)];
}

/** Lists the triggers that the script's own engine would fire for these rows. */
export function reportTriggers(draft: DraftCatalog, table: FullName, place: Place): void {
  for (const trigger of draft.triggers) {
    const { owner, state, kind, name, fullName } = trigger;
    if (owner?.name.toLowerCase() !== table.name.toLowerCase() || /DISABLE|REPLICA/.test(state ?? "")) continue;
    if (ownerOf(draft, trigger) !== draft.tables.get(table) || draft.objects.exactly(fullName) !== trigger) continue;
    const reason = `the rows from ${describePlace(place)} on are loaded as they are written, without firing it`;
    draft.report.addNotCarried(`${kind} effect`, name, reason);
    draft.triggers.delete(trigger);
  }
}

function ownerOf(draft: DraftCatalog, { owner }: DraftObject): DraftTable | undefined {
  return owner && draft.tables.get(owner);
}

/** PostgreSQL's triggers are known by their table's name and their own. */
export function bareName({ name, owner }: DraftObject): string {
  return owner && name.startsWith(`${owner.name}.`) ? name.slice(owner.name.length + 1) : name;
}
