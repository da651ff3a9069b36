import type { Place } from "../../../src/base/error.js";
import { doubleQuoted, singleQuoted } from "../../../src/database/dialect.js";
import { readerFor } from "../../../src/sql/expression-parser.js";
import { type Lexeme, lex, nameOf, stringOf } from "../../../src/sql/lexer.js";
import { SqlReader } from "../../../src/sql/reader.js";
import type { TableName } from "../../../src/table/catalog.js";
import type { Scope, ScriptState } from "../script-state.js";
import type { DraftCatalog, FullName } from "./draft.js";

const ANSI_MODE = /\b(ANSI|ANSI_QUOTES|POSTGRESQL|ORACLE|MSSQL|DB2|MAXDB)\b/i;
/** A compact dump does not set its mode. */
const ANSI_NAME = /^CREATE\s[^"'(]*\b(TABLE|SEQUENCE|VIEW|EXISTS) "/i;

/** One statement of DDL, with what held where it stood. */
export class Statement {
  /** It means the same under a load's settings, and in whatever schema or database it is run. */
  readonly sql: string;
  readonly scope: Scope;
  readonly sqlMode: string;
  /** The number of statements with rows before it. */
  readonly position: number;
  private readonly lexemes: readonly Lexeme[];

  constructor(
    written: string,
    session: ScriptState,
    readonly place: Place,
    readonly draft: DraftCatalog,
  ) {
    const { syntax, scope, dialect } = session;
    const own =
      dialect.qualifier === "database"
        ? scope.database
        : scope.schema && scope.schema !== dialect.defaultSchema
          ? undefined
          : dialect.defaultSchema;
    const hasAnsiQuotes = syntax.hashComments && (ANSI_MODE.test(session.sqlMode) || ANSI_NAME.test(written));
    const all = lex(written, syntax).map((lexeme) => (hasAnsiQuotes ? withBackticks(lexeme) : lexeme));
    const isOwnQualifier = (at: number): boolean =>
      all[at + 1]?.text === "." &&
      all[at - 1]?.text !== "." &&
      ["word", "name"].includes(all[at]?.kind) &&
      nameOf(all[at]) === own;
    this.lexemes = all.flatMap((lexeme, at) => {
      if (isOwnQualifier(at) || isOwnQualifier(at - 1)) return [];
      if (lexeme.kind !== "string" || !lexeme.text.startsWith("'")) return [lexeme];
      const isTableName = all[at + 1]?.text === "::" && /^"?regclass"?$/.test(all[at + 2]?.text ?? "");
      const prefix = isTableName && [`'${own}.`, `'"${own}".`].find((start) => lexeme.text.startsWith(start));
      if (prefix) return [{ kind: "string", text: `'${lexeme.text.slice(prefix.length)}` }];
      if (!syntax.postgresQuoting || !syntax.backslashEscapes || !lexeme.text.includes("\\")) return [lexeme];
      return [{ kind: "string", text: singleQuoted(stringOf(lexeme.text, syntax)) }];
    });
    this.sql = this.lexemes.map(({ text }) => text).join("");
    [this.scope, this.sqlMode, this.position] = [scope, session.sqlMode, draft.position];
  }

  reader(): SqlReader {
    return new SqlReader(this.lexemes, this.draft.dialect.grammar.foldName);
  }

  readName(reader: SqlReader): FullName {
    reader.takesOneOf(["IF NOT EXISTS", "IF EXISTS"]);
    if (reader.peek(1)?.text !== "(") reader.takes("ONLY");
    return this.draft.fullName(reader.dottedName(), this.scope);
  }

  /** The first string in the statement from the reader's position on. */
  nextString(reader: SqlReader): string | undefined {
    const found = reader.lexemes.slice(reader.position).find(({ kind }) => kind === "string");
    return found && stringOf(found.text, this.draft.dialect.grammar.syntax);
  }

  /** A name that is given as a string, as to `setval`. */
  nameIn(text: string): FullName {
    return this.draft.fullName(readerFor(text, this.draft.dialect.grammar).dottedName(), this.scope);
  }

  isInFileOf(place: Place | undefined): boolean {
    return String(place?.path) === String(this.place.path);
  }

  addNotCarried(keywords: string, reason: string): void {
    this.draft.omitStatement(keywords, this.place, reason);
  }
}

/** A load's session reads double quotes as a string. */
function withBackticks(lexeme: Lexeme): Lexeme {
  if (lexeme.kind !== "name" || !lexeme.text.startsWith('"')) return lexeme;
  return { kind: "name", text: `\`${nameOf(lexeme).replaceAll("`", "``")}\`` };
}

export function sqlNameOf({ schema, name }: TableName): string {
  return [schema, name].flatMap((part) => (part === undefined ? [] : doubleQuoted(part))).join(".");
}

export function restOf(reader: SqlReader): string {
  return reader.textOf(reader.lexemes.slice(reader.position));
}
