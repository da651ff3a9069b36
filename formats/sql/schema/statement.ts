import type { Place } from "../../../src/base/error.js";
import { doubleQuoted } from "../../../src/database/dialect.js";
import type { FullName, Scope, ScriptSession, ScriptStatement } from "../../../src/database/script/script-session.js";
import { readerFor } from "../../../src/sql/expression-parser.js";
import { type Lexeme, lex, nameOf, stringOf } from "../../../src/sql/lexer.js";
import { SqlReader } from "../../../src/sql/reader.js";
import type { TableName } from "../../../src/table/catalog.js";
import type { DraftCatalog } from "./draft.js";

/** One statement of DDL, with what held where it stood. */
export class DdlStatement implements ScriptStatement {
  /** It means the same under a load's settings, and in whatever schema or database it is run. */
  readonly sql: string;
  readonly scope: Scope;
  /** The number of statements with rows before it. */
  readonly position: number;
  private readonly lexemes: readonly Lexeme[];

  constructor(
    written: string,
    /** It has gone on by the time that a statement which had to wait is applied. */
    readonly session: ScriptSession,
    readonly place: Place,
    readonly draft: DraftCatalog,
  ) {
    const [{ syntax, scope }, { dialect }] = [session, draft];
    const own =
      dialect.qualifier === "database"
        ? scope.database
        : scope.schema && scope.schema !== dialect.defaultSchema
          ? undefined
          : dialect.defaultSchema;
    const given = lex(written, syntax);
    const all = dialect.respell?.(given, session, own) ?? given;
    const isOwnQualifier = (at: number): boolean =>
      all[at + 1]?.text === "." &&
      all[at - 1]?.text !== "." &&
      ["word", "name"].includes(all[at]?.kind) &&
      nameOf(all[at]) === own;
    this.lexemes = all.filter((_, at) => !isOwnQualifier(at) && !isOwnQualifier(at - 1));
    this.sql = this.lexemes.map(({ text }) => text).join("");
    [this.scope, this.position] = [scope, draft.position];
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

  nameAt(reader: SqlReader): FullName {
    const text = this.nextString(reader);
    if (text === undefined) return this.readName(reader);
    return this.draft.fullName(readerFor(text, this.draft.dialect.grammar).dottedName(), this.scope);
  }

  hasRows(table: FullName): boolean {
    return this.draft.hasRows(table);
  }

  isInFileOf(place: Place | undefined): boolean {
    return String(place?.path) === String(this.place.path);
  }

  addNotCarried(keywords: string, reason: string): void {
    this.draft.omitStatement(keywords, this.place, reason);
  }
}

export function sqlNameOf({ schema, name }: TableName): string {
  return [schema, name].flatMap((part) => (part === undefined ? [] : doubleQuoted(part))).join(".");
}
