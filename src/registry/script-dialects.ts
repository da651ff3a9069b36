import type { ScriptDialect, ScriptRules, ScriptWriter } from "../database/script/script-dialect.js";

export type DialectName = "postgres" | "mysql" | "mariadb" | "sqlite" | "sqlserver" | "oracle" | "db2" | "firebird";

type ScriptModule = { readonly script: ScriptRules; readonly writer: ScriptWriter };

/** Each is loaded only when a script is read or written. None needs the engine's client. */
const MODULES: Record<DialectName, () => Promise<ScriptModule>> = {
  postgres: () => import("../../drivers/postgres/script.js"),
  mysql: () => import("../../drivers/mysql/script.js"),
  mariadb: () =>
    import("../../drivers/mysql/script.js").then(({ script, mariadbWriter }) => ({ script, writer: mariadbWriter })),
  sqlite: () => import("../../drivers/sqlite/script.js"),
  sqlserver: () => import("../../drivers/sqlserver/script.js"),
  oracle: () => import("../../drivers/oracle/script.js"),
  db2: () => import("../../drivers/db2/script.js"),
  firebird: () => import("../../drivers/firebird/script.js"),
};

export const DIALECT_NAMES = Object.keys(MODULES) as DialectName[];

export async function loadDialect(name: DialectName): Promise<{ script: ScriptDialect; writer: ScriptWriter }> {
  const [{ script, writer }, { vocabulary }] = await Promise.all([MODULES[name](), import("./script-vocabulary.js")]);
  return { script: { ...script, vocabulary }, writer };
}
