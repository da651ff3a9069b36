import { badSql } from "../../src/database/script/errors.js";
import type { ScriptDialect } from "../../src/database/script/script-dialect.js";
import type { RowSettings, Scope, ScriptFlow, ScriptSession } from "../../src/database/script/script-session.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import type { Grammar } from "../../src/sql/grammar.js";
import { type SqlSyntax, stringOf } from "../../src/sql/lexer.js";
import type { SqlReader } from "../../src/sql/reader.js";
import { DATE_ORDERS } from "../../src/table/infer/local-time.js";
import { NamedZone } from "../../src/values/named-zone.js";
import { decodeText, encodingOfCharset, isSafeToScan } from "./charsets.js";
import { Completeness } from "./completeness.js";
import { refuseCalls } from "./schema/effects.js";

export interface SessionOptions {
  readonly dialect: ScriptDialect;
  /** Of the bytes that are scanned. */
  readonly encoding: string;
  /** Whether the script's own word on its encoding counts. */
  readonly followsCharset: boolean;
  /** For a script that does not say. */
  readonly zone: NamedZone | undefined;
  warn(message: string): void;
}

const UTC = new NamedZone("+00:00");
const IDLE = /^(ANALYZE|VACUUM|REINDEX|CHECKPOINT|SAVEPOINT|RELEASE|RESET|SHOW)/i;

export class ScriptState implements ScriptSession {
  readonly dialect: ScriptDialect;
  readonly variables = new Map<string, string | undefined>();
  syntax: SqlSyntax;
  terminator = ";";
  scope: Scope = {};
  settings: RowSettings;
  firesTriggers = true;
  hasEnded = false;
  private readonly flows: readonly ScriptFlow[];
  private readonly completeness: Completeness;
  /** What SET LOCAL has hidden until the transaction ends. */
  private readonly locals: [name: string, value: string | undefined][] = [];

  constructor(private readonly options: SessionOptions) {
    const { dialect, encoding } = options;
    const { dateOrder = "mdy", yearPivot = 70 } = dialect;
    this.dialect = dialect;
    this.flows = [...dialect.vocabulary.all("flows"), dialect.createFlow].flatMap((create) => create?.() ?? []);
    this.completeness = new Completeness(dialect.vocabulary);
    this.syntax = dialect.grammar.syntax;
    this.settings = {
      encoding,
      dateOrder,
      yearPivot,
      countsOnZero: dialect.countsOnZero === true,
      instantOf: this.zoneNamed(undefined),
    };
  }

  get grammar(): Grammar {
    return { ...this.dialect.grammar, syntax: this.syntax };
  }

  get isSkipping(): boolean {
    return this.flows.some((flow) => flow.isSkipping);
  }

  readerFor(sql: string): SqlReader {
    return readerFor(sql, this.grammar);
  }

  decode(bytes: Buffer): string {
    return decodeText(bytes, this.settings.encoding);
  }

  noteComment(text: string): void {
    this.completeness.noteComment(text);
    this.dialect.vocabulary.ruleFor("comments", text)?.(this, text);
  }

  beforeInsert(): void {
    for (const flow of this.flows) flow.beforeInsert?.();
  }

  noteOpenEnd(): void {
    this.options.warn("its last INSERT has no semicolon; check that the file is not cut short");
  }

  finish(): void {
    this.completeness.finish();
  }

  /** Whether a client's command is one that only sets something, or does nothing. */
  takeCommand(line: string): boolean {
    const { vocabulary } = this.dialect;
    if (this.flows.some((flow) => flow.takeCommand(line))) return true;
    if (vocabulary.has("quitCommand", line)) {
      if (/\sROLLBACK\b/i.test(line)) throw badSql("the script rolls back as it ends", "Remove the ROLLBACK.");
      this.hasEnded = true;
      return true;
    }
    const rule = vocabulary.ruleFor("commands", line);
    rule?.(this, line.replace(/^\S+\s*/, ""));
    if (this.terminator === "") throw badSql("the terminator is empty");
    return rule !== undefined || vocabulary.has("idleCommand", line);
  }

  /** Whether a statement is one that only sets something, or does nothing. */
  takeStatement(sql: string): boolean {
    const { vocabulary, beginsImplicitly, setMayChangeRows } = this.dialect;
    if (sql === "" || this.flows.some((flow) => flow.takeStatement?.(sql))) return true;
    if (/^(COMMIT|END)\b/i.test(sql))
      for (const [name, value] of this.locals.splice(0).reverse()) this.set(name, value);
    const rule = vocabulary.ruleFor("statements", sql);
    rule?.(this, sql);
    if (rule || IDLE.test(sql) || vocabulary.has("idleStatement", sql)) return true;
    if ((!beginsImplicitly && this.completeness.noteStatement(sql)) || /^COMMIT\b/i.test(sql)) return true;
    const isSetting = /^(USE|SET(?!\s+(GLOBAL|PASSWORD|ROLE|SESSION\s+AUTH))|ALTER\s+SESSION)\b/i.test(sql);
    if (!isSetting || vocabulary.ruleFor("counters", sql)) return false;
    const reader = this.readerFor(sql);
    if (reader.takes("USE")) {
      this.scope = { database: reader.name() };
    } else {
      if (setMayChangeRows) refuseCalls(reader.lexemes, vocabulary);
      reader.takesOneOf(["SET", "ALTER SESSION SET"]);
      do this.assign(reader.within(reader.item()));
      while (reader.takes(","));
    }
    return true;
  }

  private assign(reader: SqlReader): void {
    const variable = (): string => {
      const isUsers = reader.sees("@") && !reader.sees("@", "@");
      while (reader.takesOneOf(["@", "SESSION .", "SESSION", "LOCAL"]));
      const name = reader.takesOneOf(["TIME ZONE", "CHARACTER SET", "CURRENT SCHEMA"]) ?? reader.name() ?? "";
      return `${isUsers ? "@" : ""}${name.toLowerCase().replace("time zone", "timezone")}`;
    };
    const isLocal = this.dialect.hasSetLocal && reader.sees("LOCAL");
    const name = variable();
    reader.takesOneOf(["=", ": =", "TO"]);
    if (isLocal && !this.completeness.isInTransaction) return;
    if (isLocal) this.locals.push([name, this.variables.get(name)]);
    this.set(name, reader.sees("@") ? this.variables.get(variable()) : this.valueAt(reader));
  }

  private valueAt(reader: SqlReader): string | undefined {
    const prefix = reader.takes("INTERVAL") ? "INTERVAL " : (reader.takesOneOf(["-", "+"]) ?? "");
    const next = reader.peek();
    if (next?.kind === "string") return prefix + stringOf(next.text, this.syntax);
    return next?.kind === "number" ? prefix + next.text : reader.name();
  }

  change(settings: Partial<RowSettings>): void {
    this.settings = { ...this.settings, ...settings };
  }

  set(name: string, given: string | undefined): void {
    const value = given?.toUpperCase() === "DEFAULT" ? undefined : given;
    const isCharset = /^(names|character set|character_set_client|client_encoding)$/.test(name);
    this.variables.set(isCharset ? "character_set_client" : name, value);
    if (isCharset && this.options.followsCharset) {
      const encoding = (value && encodingOfCharset(value, this.dialect.vocabulary, true)) ?? this.options.encoding;
      if (!isSafeToScan(encoding))
        throw badSql(`the character set changes to ${value} in the middle`, "Dump in utf8mb4.");
      this.change({ encoding });
    } else if (/^time_?zone$/.test(name)) {
      this.change({ instantOf: this.zoneNamed(value && (this.dialect.zoneOf?.(value) ?? value)) });
    } else if (/^(search_path|current_schema|current schema|schema)$/.test(name)) {
      this.scope = {
        ...this.scope,
        schema: value?.split(",")[0].replaceAll('"', "").replace("$user", "").trim() || undefined,
      };
    } else if (/^(datestyle|dateformat)$/.test(name)) {
      const dateOrder = DATE_ORDERS.find((order) => value?.toLowerCase().includes(order));
      this.change({ dateOrder: dateOrder ?? this.settings.dateOrder });
    } else {
      this.dialect.vocabulary.ruleFor("settings", name)?.(this, value);
    }
  }

  private zoneNamed(name: string | undefined): RowSettings["instantOf"] {
    let zone = name === undefined || /^(SYSTEM|LOCAL)$/i.test(name) ? this.options.zone : undefined;
    return (timestamp) => {
      if (!zone && name !== undefined && !/^(SYSTEM|LOCAL)$/i.test(name))
        zone = new NamedZone(name.replace(/^([+-])(\d:)/, "$10$2"));
      if (!zone)
        this.options.warn("it sets no time zone, so instants without an offset are taken as UTC; see --time-zone");
      zone ??= UTC;
      return zone.instantOf(timestamp);
    };
  }
}
