import { cannotApply } from "../../src/database/script/errors.js";
import type { StatementSoFar } from "../../src/database/script/script-dialect.js";
import type { ScriptFlow } from "../../src/database/script/script-session.js";

/** `guarded` is under a condition that an object is missing, which holds if the script goes on to make one. */
type Certainty = "sure" | "guarded" | "doubtful";

const MISSING_OBJECT =
  /^IF\s*\(?\s*NOT\s+EXISTS\s*\(\s*SELECT\b.*?\bFROM\s+(\S*\.)?\[?(sys|INFORMATION_SCHEMA)|^IF\s*\(?\s*OBJECT_ID.*\sIS\s+NULL\s*\)?$/is;

/** Follows the conditions of Transact-SQL, which end with their batch. */
export class BatchFlow implements ScriptFlow {
  private blocks: Certainty[] = [];
  /** Of the next statement or block. */
  private pending: Certainty = "sure";
  private mayHaveLeftBatch = false;
  private mayNotExecute = false;

  takeCommand(line: string): boolean {
    if (!/^GO\b/i.test(line)) return false;
    if (Number(/^\S+\s+(\d+)/.exec(line)?.[1]) > 1) throw cannotApply("GO with a count");
    [this.blocks, this.pending, this.mayHaveLeftBatch] = [[], "sure", false];
    return true;
  }

  takeStatement(sql: string): boolean {
    const { pending } = this;
    this.pending = "sure";
    if (/^(IF|ELSE|WHILE)\b/i.test(sql))
      this.pending = pending !== "doubtful" && MISSING_OBJECT.test(sql) ? "guarded" : "doubtful";
    else if (/^BEGIN\s+CATCH\b/i.test(sql)) this.blocks.push("doubtful");
    else if (/^BEGIN($|\s+TRY\b)/i.test(sql)) this.blocks.push(pending);
    else if (/^END($|\s+(TRY|CATCH)\b)/i.test(sql)) this.blocks.pop();
    else if (/^(RETURN|GOTO)\b/i.test(sql)) this.mayHaveLeftBatch = true;
    else if (/^SET\s+NOEXEC\b/i.test(sql)) this.mayNotExecute = /\sON$/i.test(sql);
    else {
      if (/^CREATE\s+TABLE\b/i.test(sql)) this.blocks = this.blocks.map((own) => (own === "guarded" ? "sure" : own));
      return false;
    }
    return true;
  }

  beforeInsert(): void {
    const isSure = this.pending === "sure" && this.blocks.every((block) => block === "sure");
    if (!isSure || this.mayHaveLeftBatch || this.mayNotExecute) throw cannotApply("an INSERT under a condition");
  }
}

const NEXT_STATEMENT =
  /^(INSERT|CREATE|ALTER|SET|USE|EXEC|EXECUTE|PRINT|IF|ELSE|WHILE|BEGIN|END|DROP|DELETE|UPDATE|MERGE|GRANT|DENY|DECLARE|COMMIT|ROLLBACK|TRUNCATE|DBCC|BULK|RETURN|GOTO|DISABLE|ENABLE)$/;

export function startsStatement(word: string, startsLine: boolean, { leading, last, blocks }: StatementSoFar): boolean {
  if (!NEXT_STATEMENT.test(word)) return false;
  if (/^(IF|ELSE|WHILE|BEGIN|END|SET|PRINT|USE) /.test(leading))
    return word !== "END" || blocks === 0 || !leading.includes("CASE ");
  if (!startsLine || /^(ON|GRANT|DENY|DELETE|UPDATE|,)$/.test(last) || (word === "END" && blocks > 0)) return false;
  if (/^(UPDATE|MERGE) /.test(leading)) return false;
  // An ALTER TABLE that has had only its name so far.
  return !(/^ALTER (TABLE|DATABASE) \S+ (\. \S+ )*$/.test(leading) && /^(ALTER|DROP|SET|DISABLE|ENABLE)$/.test(word));
}
