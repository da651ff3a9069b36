import { isAccepted, unlessRefused } from "../../src/database/database-error.js";
import type { Change } from "../../src/database/driver.js";
import { words } from "../../src/database/standard/ddl.js";
import { nameOf } from "../../src/sql/lexer.js";
import type { Catalog, Privilege } from "../../src/table/catalog.js";
import { readObject } from "./objects.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";
import { stringLiteral } from "./values.js";

/** The rights of one account to one object. A right to a column has that in parentheses. */
interface Grant {
  readonly role: string;
  readonly kind: string;
  readonly name: string;
  /** What follows ON. */
  readonly target: string;
  readonly rights: Set<string>;
}

type GrantRow = [
  grantee: string,
  kind: string,
  name: string,
  right: string,
  column: string | null,
  isGrantable: string,
];

const GRANT_OPTION = "GRANT OPTION";
/** The whole database, with `_` and `%` in its name standing only for themselves. */
const EXACT_DATABASE = "* /* exact */";
const GRANTS = `
  SELECT grantee, 'database', table_schema, privilege_type, NULL, is_grantable FROM information_schema.schema_privileges
    WHERE REPLACE(table_schema, '\\\\', '') = BINARY DATABASE()
  UNION ALL SELECT grantee, 'table', table_name, privilege_type, NULL, is_grantable FROM information_schema.table_privileges
    WHERE table_schema = BINARY DATABASE()
  UNION ALL SELECT grantee, 'table', table_name, privilege_type, column_name, is_grantable FROM information_schema.column_privileges
    WHERE table_schema = BINARY DATABASE()`;
const ROUTINE_GRANTS =
  "SELECT user, host, routine_type, routine_name, proc_priv FROM mysql.procs_priv WHERE db = DATABASE()";
const DEFINERS = `
  SELECT 'view', table_name, definer FROM information_schema.views WHERE table_schema = DATABASE()
  UNION ALL SELECT LOWER(routine_type), routine_name, definer FROM information_schema.routines WHERE routine_schema = DATABASE()
  UNION ALL SELECT 'trigger', trigger_name, definer FROM information_schema.triggers WHERE trigger_schema = DATABASE()
  UNION ALL SELECT 'event', event_name, definer FROM information_schema.events WHERE event_schema = DATABASE()`;

// All that a catalog from a file may ask for: nothing outside the database, and no password.
const NAME = "`(?:[^`]|``)*`";
const RIGHT = `[A-Z ]+?(?: \\(${NAME}\\))?`;
const ACCOUNT = `PUBLIC|${NAME}(?:@${NAME})?`;
const GRANT = new RegExp(
  `^GRANT (${RIGHT}(?:, ${RIGHT})*) ON (\\*(?: /\\* exact \\*/)?|(?:TABLE|FUNCTION|PROCEDURE|PACKAGE(?: BODY)?) ${NAME}) TO (${ACCOUNT})$`,
);
const OWNER = new RegExp(
  `^ALTER (VIEW|FUNCTION|PROCEDURE|PACKAGE(?: BODY)?|TRIGGER|EVENT) (${NAME}) OWNER TO (${ACCOUNT})$`,
);

/** The grants and definers of a database. */
export class Privileges {
  /** What the target had before the run gave any. Undefined if the user cannot see that. */
  private held: Promise<Grant[] | undefined> | undefined;

  constructor(private readonly session: MysqlSession) {}

  /** Definers come first, because a routine loses its grants when it is made again. */
  async list({ tables, objects = [] }: Catalog): Promise<Privilege[]> {
    const rows = await this.session.rows<[string, string, string]>(DEFINERS);
    const definers = new Map(rows.map(([kind, name, definer]) => [`${kind} ${name}`, String(definer)]));
    const carried = objects.filter(({ statements }) => statements.length > 0);
    const owners = carried.flatMap(({ kind, name, table }): Privilege[] => {
      const role = definers.get(`${kind} ${name}`)?.replace(/@$/, "");
      const sql = `ALTER ${kind.toUpperCase()} ${quoteName(name)} OWNER TO ${accountSql(role ?? "")}`;
      return role ? [{ kind: "owner", role, on: { kind, name, table }, statements: [sql] }] : [];
    });
    const relations = new Map(
      [
        ...tables.map((table) => ({ ...table, kind: "table" })),
        ...carried.filter(({ kind }) => /view|sequence/.test(kind)),
      ].map(({ name, kind }) => [name, kind]),
    );
    const grants = (await this.grants()).flatMap((grant): Privilege[] => {
      const { role, name, target, rights } = grant;
      const on =
        grant.kind === "database" || grant.kind === "table"
          ? { kind: grant.kind === "table" ? relations.get(name) : grant.kind, name }
          : carried.find((object) => object.kind === grant.kind && object.name.toLowerCase() === name.toLowerCase());
      if (!on?.kind) return [];
      return [
        {
          kind: "grant",
          role,
          on: { kind: on.kind, name: on.name },
          statements: [grantSql(rights, target, accountSql(role))],
        },
      ];
    });
    return [...owners, ...grants];
  }

  /** GRANT commits, so each comes with what takes back just the rights that are new. */
  async plan({ statements: [sql = ""] }: Privilege): Promise<Change | string> {
    const { server, database } = this.session;
    this.held ??= isAccepted(this.session.run("SELECT 1 FROM mysql.db, mysql.tables_priv LIMIT 0")).then((sees) =>
      sees ? this.grants() : undefined,
    );
    const held = await this.held;
    const owner = OWNER.exec(sql);
    if (owner) return this.planOwner(owner[1], nameOf({ kind: "name", text: owner[2] }), owner[3]);
    const [, list, target, account] = GRANT.exec(sql) ?? [];
    if (list === undefined) return "it has a statement that does more than give a right";
    if (!held)
      return "without SELECT on mysql.*, the user cannot see which grants a failed run would have to take back";
    const had =
      held.find((grant) => grant.target === target && accountSql(grant.role) === account)?.rights ?? new Set();
    const fresh = (list.match(new RegExp(`${RIGHT}(?=, |$)`, "g")) ?? [])
      .map((right) => right.trim())
      .filter((right) => !had.has(right));
    if (fresh.length === 0) return { statements: [], undo: [] };
    const on = target === EXACT_DATABASE ? `${quoteName(database.replace(/[_%]/g, "\\$&"))}.*` : target;
    // Without this mode, MariaDB makes an account that has no password.
    const mode = `SET sql_mode = '${server.flavour === "MariaDB" || !server.has("hidden index") ? "NO_AUTO_CREATE_USER" : ""}'`;
    return {
      statements: [mode, grantSql(fresh, on, account)],
      // Taking a right to a table back takes those to its columns along.
      undo: [
        mode,
        `REVOKE ${fresh.join(", ")} ON ${on} FROM ${account}`,
        ...(had.size > 0 ? [grantSql(had, on, account)] : []),
      ],
    };
  }

  /** No statement changes a definer, so the object is made again. */
  private async planOwner(kind: string, name: string, account: string): Promise<Change | string> {
    const { session } = this;
    const [user, host = ""] = (account.match(new RegExp(NAME, "g")) ?? []).map((text) =>
      nameOf({ kind: "name", text }),
    );
    const [[self]] = await session.rows<[string]>("SELECT CURRENT_USER()");
    // Triggers keep their order only if all of them are made again.
    if (self === `${user}@${host}` && kind !== "TRIGGER") return { statements: [], undo: [] };
    await session.run("SET sql_mode = ''");
    const sql = `SELECT 1 FROM mysql.user WHERE user = ${stringLiteral(user ?? "", true)} AND host = ${stringLiteral(host, true)}`;
    const found = await unlessRefused(session.rows(sql), undefined);
    if (found?.length === 0) return `there is no account ${account}`;
    const { statements, reason } = await readObject(session, kind.toLowerCase(), name);
    // Dropping a package would drop its body.
    const isReplaced = kind === "VIEW" || (session.server.flavour === "MariaDB" && kind !== "TRIGGER");
    const made = statements.map((own) =>
      own.replace(
        /^CREATE (ALGORITHM=\w+ )?/,
        (_, algorithm = "") => `${words("CREATE", isReplaced && "OR REPLACE")} ${algorithm}DEFINER=${account} `,
      ),
    );
    return (
      reason ?? {
        statements: isReplaced ? made : [`DROP ${kind} ${quoteName(name)}`, ...made],
        undo: isReplaced ? statements.slice(-1) : [`DROP ${kind} ${quoteName(name)}`, ...statements],
      }
    );
  }

  /** Those that the user may see, which without SELECT on mysql.* are only the user's own. */
  private async grants(): Promise<Grant[]> {
    const { session } = this;
    const grants = new Map<string, Grant>();
    const add = (role: string, kind: string, name: string, rights: readonly string[]): void => {
      const whole = name === session.database ? "*" : EXACT_DATABASE;
      const target = kind === "database" ? whole : `${kind.toUpperCase()} ${quoteName(name)}`;
      const key = JSON.stringify([role, target]);
      const grant = grants.get(key) ?? {
        role,
        kind,
        name: kind === "database" ? session.database : name,
        target,
        rights: new Set(),
      };
      for (const right of rights) if (right !== "USAGE") grant.rights.add(right);
      if (grant.rights.size > 0) grants.set(key, grant);
    };
    if (session.options.purpose === "load") await session.run("SET sql_mode = ''");
    for (const row of await session.rows<GrantRow>(GRANTS)) {
      const [grantee, kind, name, right, , isGrantable] = row.map(String);
      const role = grantee.replace(/^'(.*)'@'(.*)'$/s, "$1@$2").replace(/@$/, "");
      const column = row[4] === null ? "" : ` (${quoteName(String(row[4]))})`;
      add(role, kind, name, [right + column, ...(isGrantable === "YES" ? [GRANT_OPTION] : [])]);
    }
    const routines = await unlessRefused(session.rows<unknown[]>(ROUTINE_GRANTS), []);
    for (const [user, host, kind, name, rights] of routines.map((row) => row.map(String))) {
      const named = rights
        .toUpperCase()
        .split(",")
        .filter(Boolean)
        .map((right) => (right === "GRANT" ? GRANT_OPTION : right));
      add(host ? `${user}@${host}` : user, kind.toLowerCase(), name, named);
    }
    return [...grants.values()];
  }
}

/** A role of MariaDB has no host. */
function accountSql(role: string): string {
  const at = role.lastIndexOf("@");
  if (at < 0) return role === "PUBLIC" ? role : quoteName(role);
  return `${quoteName(role.slice(0, at))}@${quoteName(role.slice(at + 1))}`;
}

function grantSql(rights: Iterable<string>, target: string, account: string): string {
  return `GRANT ${[...rights].join(", ")} ON ${target} TO ${account}`;
}
