// Whoever may make a table could write a journal, and the next load would run its statements with its own rights. A view
// has a definer that only an administrator can forge, so a run vouches for its statements in one.
import { createHash } from "node:crypto";
import { orRefusal } from "../../src/database/database-error.js";
import type { HiddenNames } from "./hidden-names.js";
import type { MysqlSession } from "./session.js";

/** These make no code and give no right, so they need no seal. */
const PLAIN_SQL =
  /^(SET sql_mode = '[\w,]*'$|ALTER TABLE `([^`]|``)+` (ADD|DROP) (CONSTRAINT|FOREIGN KEY|CHECK)\b|DROP (TRIGGER|VIEW|FUNCTION|PROCEDURE|EVENT|SEQUENCE|PACKAGE)( BODY)? `([^`]|``)+`$)/;

const chained = (hash: string, sql: string): string => createHash("sha256").update(hash).update(sql).digest("hex");

export class Seal {
  private readonly name: string;
  private hash = "";

  constructor({ run }: HiddenNames) {
    this.name = `${run}_seal`;
  }

  /** It commits. Without the right to make views, the statements stay unsealed. */
  async extend(session: MysqlSession, statements: readonly string[]): Promise<void> {
    const others = statements.filter((sql) => !PLAIN_SQL.test(sql));
    if (others.length === 0) return;
    this.hash = others.reduce(chained, this.hash);
    await orRefusal(session.run(`CREATE OR REPLACE VIEW ${this.name} AS SELECT '${this.hash}' AS hash`));
  }

  /** Those of a journal's statements, given in their order, that this session's user may run. */
  async trusted(session: MysqlSession, statements: readonly string[]): Promise<Set<string>> {
    const isOwn = `SELECT 1 FROM information_schema.views
      WHERE table_schema = DATABASE() AND table_name = '${this.name}' AND definer = CURRENT_USER()`;
    const [[sealed] = []] =
      (await session.rows(isOwn)).length > 0 ? await session.rows<[string]>(`SELECT hash FROM ${this.name}`) : [];
    const others = statements.filter((sql) => !PLAIN_SQL.test(sql));
    let hash = "";
    const last = others.findIndex((sql) => {
      hash = chained(hash, sql);
      return hash === String(sealed);
    });
    return new Set([...statements.filter((sql) => PLAIN_SQL.test(sql)), ...others.slice(0, last + 1)]);
  }
}
