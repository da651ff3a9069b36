import { quoted, RowhaulError } from "../../base/error.js";
import type { Translation } from "../../database/design/translation.js";
import { type Privilege, qualifiedName, tableKey } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import type { SchemaEditor } from "./schema-editor.js";

/** What a catalog from a file may run: it gives rights to objects, and no role to another. */
const ALLOWED = /^((GRANT|REVOKE) .+ ON .+ (TO|FROM) |ALTER DEFAULT PRIVILEGES |ALTER (?!DATABASE).+ OWNER TO )/s;
/** A right is given by the role that gave it. */
const AS_GRANTOR = /^(SET LOCAL ROLE (("[^"]*")+|[\w$]+)|RESET ROLE)$/;
const MOST_PROBLEMS = 5;

interface PrivilegeContext {
  readonly editor: SchemaEditor;
  readonly report: Report;
  readonly givesPrivileges: boolean;
}

/** Gives what a run has made its owners and grants, all or none, or else lists them as left out. */
export async function givePrivileges(
  translation: Translation,
  isMade: (privilege: Privilege) => boolean,
  { editor, report, givesPrivileges }: PrivilegeContext,
): Promise<void> {
  const { catalog, isSameEngine } = translation;
  const privileges =
    catalog.privileges?.filter((privilege) => privilege.statements.length === 0 || isMade(privilege)) ?? [];
  if (privileges.length === 0) return;
  if (!givesPrivileges) {
    const own = isSameEngine ? await editor.builder.schema.currentRole?.() : undefined;
    const reason = isSameEngine ? "--privileges would carry them" : `they are written for ${catalog.engine}`;
    for (const { kind, role } of privileges)
      if (kind === "grant" || (isSameEngine && role !== own)) report.addNotAskedFor("privileges", role, reason);
    return;
  }
  if (!isSameEngine)
    throw new RowhaulError(
      "NOT_CARRIED",
      `the owners and grants are written for ${catalog.engine}`,
      "Leave out --privileges.",
    );
  const problems = new Map<string, Privilege>();
  const renamed = new Set(catalog.tables.flatMap(({ sourceName }) => (sourceName ? tableKey(sourceName) : [])));
  for (const privilege of privileges) {
    const { on, role, statements } = privilege;
    // Its statements would reach whatever table has the old name.
    const isRenamed = (on.table || on.kind === "table") && renamed.has(tableKey(on.table ?? on));
    if (statements.length === 0 || isRenamed) {
      const reason = isRenamed ? "the table is renamed" : "the run does not make that";
      report.addNotAskedFor("privileges", `${role} on ${on.kind} ${qualifiedName(on)}`, reason);
      continue;
    }
    const problem = privilege.statements.every((sql) => ALLOWED.test(sql) || AS_GRANTOR.test(sql))
      ? await editor.tryChange((await editor.builder.schema.planPrivilege?.(privilege)) ?? { statements, undo: [] })
      : "it has a statement that does more than give a right";
    if (problem !== undefined && !problems.has(problem)) problems.set(problem, privilege);
  }
  if (problems.size === 0) return;
  const listed = [...problems]
    .slice(0, MOST_PROBLEMS)
    .map(([problem, { kind, on }]) => `the ${kind} of ${on.kind} ${quoted(qualifiedName(on))} (${problem})`);
  throw new RowhaulError(
    "NOT_CARRIED",
    `the target refuses ${listed.join(", ")}${problems.size > MOST_PROBLEMS ? " and more" : ""}`,
    "Create the roles first, connect as a user who may give the rights, or leave out --privileges.",
  );
}
