import type { ScriptDialect, ScriptWriter } from "../../src/database/script/script-dialect.js";
import type { Grammar } from "../../src/sql/grammar.js";

/** The engines whose scripts can be read and written, as the registry has them. */
export interface ScriptDialects {
  readonly names: readonly string[];
  load(name: string): Promise<{ readonly script: ScriptDialect; readonly writer: ScriptWriter }>;
  grammarOf(engine: string | undefined): Grammar | undefined;
}
