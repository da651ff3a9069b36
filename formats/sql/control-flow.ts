import { badSql, cannotApply } from "../../src/database/script/errors.js";

/** `guarded` is under a condition that an object is missing, which holds if the script goes on to make one. */
type Certainty = "sure" | "guarded" | "doubtful";

const MISSING_OBJECT =
  /^IF\s*\(?\s*NOT\s+EXISTS\s*\(\s*SELECT\b.*?\bFROM\s+(\S*\.)?\[?(sys|INFORMATION_SCHEMA)|^IF\s*\(?\s*OBJECT_ID.*\sIS\s+NULL\s*\)?$/is;
const QUIT = /^(\\q(uit)?|\.quit|\.exit|:?EXIT|:?QUIT)\b/i;

/** Follows which statements of a script would run: the conditions of psql and of Transact-SQL, and a client's exit. */
export class ControlFlow {
  hasEnded = false;
  /** psql's open `\if`s. One is `over` after the branch that runs. */
  private readonly branches: ("runs" | "waits" | "over")[] = [];
  private blocks: Certainty[] = [];
  /** Of the next statement or block. */
  private pending: Certainty = "sure";
  private mayHaveLeftBatch = false;
  private mayNotExecute = false;

  get isSkipping(): boolean {
    return this.branches.some((branch) => branch !== "runs");
  }

  /** Whether a client's command is one of these, or is skipped. */
  takeCommand(line: string): boolean {
    const [, word, condition = ""] = /^\\(if|elif|else|endif)\b\s*(.*)$/s.exec(line) ?? [];
    if (word !== undefined) this.branch(word, condition);
    if (word !== undefined || this.isSkipping) return true;
    if (!QUIT.test(line)) return false;
    if (/\sROLLBACK\b/i.test(line)) throw badSql("the script rolls back as it ends", "Remove the ROLLBACK.");
    this.hasEnded = true;
    return true;
  }

  endBatch(): void {
    [this.blocks, this.pending, this.mayHaveLeftBatch] = [[], "sure", false];
  }

  /** Whether a statement of Transact-SQL only steers the others. */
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

  /** Call it at an INSERT. */
  refuseConditional(): void {
    const isSure = this.pending === "sure" && this.blocks.every((block) => block === "sure");
    if (!isSure || this.mayHaveLeftBatch || this.mayNotExecute) throw cannotApply("an INSERT under a condition");
  }

  private branch(word: string, condition: string): void {
    const before = word === "if" ? "waits" : this.branches.pop();
    if (before === undefined) throw badSql(`\\${word} has no \\if`);
    if (word === "endif") return;
    if (before !== "waits" || this.isSkipping) this.branches.push("over");
    else if (word === "else" || /^(t|true|y|yes|on|1)$/i.test(condition)) this.branches.push("runs");
    else if (/^(f|false|n|no|off|0)$/i.test(condition)) this.branches.push("waits");
    else throw badSql(`the condition of this \\${word} cannot be computed`, "Write it as true or false.");
  }
}
