import { badSql, cannotApply } from "../../src/database/script/errors.js";
import type { ScriptDialect, ValueSettings } from "../../src/database/script/script-dialect.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import type { Grammar } from "../../src/sql/grammar.js";
import { type SqlSyntax, stringOf } from "../../src/sql/lexer.js";
import type { SqlReader } from "../../src/sql/reader.js";
import { DATE_ORDERS } from "../../src/table/infer/local-time.js";
import { NamedZone } from "../../src/values/named-zone.js";
import { decodeText, encodingOfCharset, isSafeToScan } from "./charsets.js";
import { Completeness } from "./completeness.js";
import { ControlFlow } from "./control-flow.js";
import { refuseCalls } from "./schema/effects.js";

/** What holds for a run of rows. It is another object after any change. */
export interface RowSettings extends ValueSettings {
  readonly encoding: string;
  /** Whether 0 in a counted column takes the next number, as it does in MySQL unless a mode says otherwise. */
  readonly countsOnZero: boolean;
  /** A setting that changes which numbers a counted column gives. */
  readonly countsBy?: string;
  /** Whether the script is by mysqldump, where a string in a column of numbers is the bytes of a BIT. */
  readonly quotesNoNumbers?: boolean;
}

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

/** Where names without a qualifier are. */
export interface Scope {
  readonly database?: string;
  readonly schema?: string;
}

const UTC = new NamedZone("+00:00");
const COUNTING = ["auto_increment_increment", "auto_increment_offset", "insert_id"];
const IDLE =
  /^(ANALYZE|VACUUM|REINDEX|PRAGMA|PRINT|FLUSH|OPTIMIZE|CHECKPOINT|SAVEPOINT|RELEASE|RESET|DISCARD|SHOW|TERMINATE|DECLARE @|CONNECT RESET)/i;
const IDLE_COMMAND =
  /^(\\(un)?restrict|\\(set|unset|echo|timing|pset)\b|\\-|\.(headers?|mode|bail|echo|print|timer)|REM|PROMPT|SET|SHOW|WHENEVER|:setvar|:on|\/$)/i;

/** The settings that a script makes as it goes, which decide how the rest of it is read. */
export class ScriptState {
  readonly dialect: ScriptDialect;
  readonly flow = new ControlFlow();
  syntax: SqlSyntax;
  terminator = ";";
  scope: Scope = {};
  settings: RowSettings;
  private readonly variables = new Map<string, string | undefined>();
  private readonly completeness = new Completeness();
  /** What SET LOCAL has hidden until the transaction ends. */
  private readonly locals: [name: string, value: string | undefined][] = [];

  constructor(private readonly options: SessionOptions) {
    const { dialect, encoding } = options;
    const { dateOrder = "mdy", yearPivot = 70 } = dialect;
    this.dialect = dialect;
    this.syntax = dialect.grammar.syntax;
    this.settings = {
      encoding,
      dateOrder,
      yearPivot,
      countsOnZero: dialect.hasRawStrings === true,
      instantOf: this.zoneNamed(undefined),
    };
  }

  get grammar(): Grammar {
    return { ...this.dialect.grammar, syntax: this.syntax };
  }

  get sqlMode(): string {
    return this.variables.get("sql_mode") ?? "";
  }

  get firesTriggers(): boolean {
    return this.variables.get("session_replication_role")?.toLowerCase() !== "replica";
  }

  readerFor(sql: string): SqlReader {
    return readerFor(sql, this.grammar);
  }

  decode(bytes: Buffer): string {
    return decodeText(bytes, this.settings.encoding);
  }

  noteComment(text: string): void {
    this.terminator = /^--#SET TERMINATOR\s+(\S+)/i.exec(text)?.[1] ?? this.terminator;
    this.completeness.noteComment(text);
    if (/^-- (MySQL|MariaDB) dump \d/.test(text)) this.settings = { ...this.settings, quotesNoNumbers: true };
  }

  noteOpenEnd(): void {
    this.options.warn("its last INSERT has no semicolon; check that the file is not cut short");
  }

  finish(): void {
    this.completeness.finish();
  }

  /** Whether a client's command is one that only sets something, or does nothing. */
  takeCommand(line: string): boolean {
    if (this.flow.takeCommand(line)) return true;
    const [, word = "", rest = ""] = /^(\S+)\s*(.*)$/s.exec(line) ?? [];
    if (/^GO\b/i.test(line)) {
      if (/^\d/.test(rest) && Number.parseInt(rest, 10) > 1) throw cannotApply("GO with a count");
      this.flow.endBatch();
    } else if (/^DELIMITER$/i.test(word) || /^SET\s+TERM\s/i.test(line)) {
      this.terminator = /^DELIMITER$/i.test(word)
        ? rest.split(/\s/)[0]
        : rest.slice(4).trim().slice(0, -this.terminator.length).trim();
      if (this.terminator === "") throw badSql("the terminator is empty");
    } else if (/^\\c(onnect)?$/.test(word)) {
      this.scope = { database: /dbname='([^']*)'/.exec(rest)?.[1] ?? rest.split(/[\s;]/)[0].replaceAll('"', "") };
    } else if (word === "\\encoding") {
      this.set("character_set_client", rest);
    } else {
      return IDLE_COMMAND.test(line);
    }
    return true;
  }

  /** Whether a statement is one that only sets something, or does nothing. */
  takeStatement(sql: string): boolean {
    if (this.dialect.separator === "GO" && sql !== "" && this.flow.takeStatement(sql)) return true;
    if (/^(COMMIT|END)\b/i.test(sql))
      for (const [name, value] of this.locals.splice(0).reverse()) this.set(name, value);
    const reset = /^(?:RESET\s+(TIME ZONE|\w+)|DISCARD\s+(ALL))$/i.exec(sql)?.slice(1).find(Boolean)?.toLowerCase();
    if (reset)
      for (const name of reset === "all" ? [...this.variables.keys()] : [reset.replace(" ", "")])
        this.set(name, undefined);
    if (
      sql === "" ||
      IDLE.test(sql) ||
      (this.dialect.separator !== "/" && this.completeness.noteStatement(sql)) ||
      /^COMMIT\b/i.test(sql)
    )
      return true;
    if (
      !/^(USE|SET|ALTER\s+SESSION|SELECT\s+(pg_catalog\.)?set_config)\b/i.test(sql) ||
      /^SET\s+(GENERATOR|GLOBAL|PASSWORD|ROLE|SESSION\s+AUTH)/i.test(sql)
    )
      return false;
    const reader = this.readerFor(sql);
    if (reader.takes("USE")) {
      this.scope = { database: reader.name() };
    } else if (reader.takes("SELECT")) {
      const [name, value] = reader.lexemes
        .filter(({ kind }) => kind === "string")
        .map(({ text }) => stringOf(text, this.syntax));
      this.set(name, value);
    } else {
      // Only MySQL lets a function in a SET change rows.
      if (this.syntax.hashComments) refuseCalls(reader.lexemes);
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
    const isLocal = this.syntax.postgresQuoting === true && reader.sees("LOCAL");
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

  private set(name: string, given: string | undefined): void {
    const value = given?.toUpperCase() === "DEFAULT" ? undefined : given;
    const isCharset = /^(names|character set|character_set_client|client_encoding)$/.test(name);
    this.variables.set(isCharset ? "character_set_client" : name, value);
    const change = (changes: Partial<RowSettings>): void => {
      this.settings = { ...this.settings, ...changes };
    };
    if (isCharset && this.options.followsCharset) {
      const encoding = (value && encodingOfCharset(value, true)) ?? this.options.encoding;
      if (!isSafeToScan(encoding))
        throw badSql(`the character set changes to ${value} in the middle`, "Dump in utf8mb4.");
      change({ encoding });
    } else if (/^time_?zone$/.test(name)) {
      change({ instantOf: this.zoneNamed(value && (this.dialect.zoneOf?.(value) ?? value)) });
    } else if (COUNTING.includes(name)) {
      const isOdd = (other: string): boolean =>
        (this.variables.get(other) ?? "") !== "" && (other === "insert_id" || this.variables.get(other) !== "1");
      change({ countsBy: COUNTING.find(isOdd) });
    } else if (name === "sql_mode") {
      this.syntax = {
        ...this.syntax,
        backslashEscapes: this.dialect.hasRawStrings && !/NO_BACKSLASH_ESCAPES/i.test(value ?? ""),
      };
      change({ allowsInvalidDates: /ALLOW_INVALID_DATES/i.test(value ?? "") });
      change({ countsOnZero: this.dialect.hasRawStrings && !/NO_AUTO_VALUE_ON_ZERO/i.test(value ?? "") });
    } else if (name === "standard_conforming_strings") {
      this.syntax = { ...this.syntax, backslashEscapes: /^(off|false|0)$/i.test(value ?? "") };
    } else if (/^(search_path|current_schema|current schema|schema)$/.test(name)) {
      this.scope = {
        ...this.scope,
        schema: value?.split(",")[0].replaceAll('"', "").replace("$user", "").trim() || undefined,
      };
    } else if (/^(datestyle|dateformat|nls_date_format)$/.test(name)) {
      const letters =
        name === "nls_date_format"
          ? value
              ?.toLowerCase()
              .replace(/r/g, "y")
              .replace(/[^dmy]|(.)(?=\1)/g, "")
          : value?.toLowerCase();
      change({ dateOrder: DATE_ORDERS.find((order) => letters?.includes(order)) ?? this.settings.dateOrder });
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
