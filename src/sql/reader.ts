import { type Lexeme, nameOf } from "./lexer.js";

/** Walks over the lexemes of a statement, without its spaces and comments. */
export class SqlReader {
  readonly lexemes: readonly Lexeme[];
  position = 0;

  constructor(
    lexemes: readonly Lexeme[],
    /** What the engine makes of a name that is not quoted. */
    private readonly foldName: (word: string) => string = (word) => word,
    /** The lexemes that follow a space or a comment. */
    private readonly spaced = new Set(lexemes.filter((_, index) => lexemes[index - 1]?.kind === "space")),
  ) {
    this.lexemes = lexemes.filter(({ kind }) => kind !== "space");
  }

  get atEnd(): boolean {
    return this.position >= this.lexemes.length;
  }

  /** A reader for some of this one's lexemes. */
  within(lexemes: readonly Lexeme[]): SqlReader {
    return new SqlReader(lexemes, this.foldName, this.spaced);
  }

  /** The SQL of some of this reader's lexemes, without comments. */
  textOf(lexemes: readonly Lexeme[]): string {
    return lexemes
      .map((lexeme, index) => (index > 0 && this.spaced.has(lexeme) ? ` ${lexeme.text}` : lexeme.text))
      .join("");
  }

  textSince(position: number): string {
    return this.textOf(this.lexemes.slice(position, this.position));
  }

  peek(ahead = 0): Lexeme | undefined {
    return this.lexemes[this.position + ahead];
  }

  /** Whether these words or symbols come next. Words are given in upper case. */
  sees(...expected: string[]): boolean {
    return expected.every((text, ahead) => {
      const lexeme = this.peek(ahead);
      return lexeme?.kind === "word"
        ? lexeme.text.toUpperCase() === text
        : lexeme?.kind === "symbol" && lexeme.text === text;
    });
  }

  /** Moves past these words or symbols if they come next. */
  takes(...expected: string[]): boolean {
    if (!this.sees(...expected)) return false;
    this.position += expected.length;
    return true;
  }

  /** Moves past whichever of these comes next, and returns it. A choice may have several words. */
  takesOneOf<const T extends string>(choices: readonly T[]): T | undefined {
    return choices.find((choice) => this.takes(...choice.split(" ")));
  }

  name(): string | undefined {
    const lexeme = this.peek();
    // SQLite takes a string where a name is due.
    if (lexeme?.kind !== "word" && lexeme?.kind !== "name" && lexeme?.kind !== "string") return undefined;
    this.position++;
    return lexeme.kind === "word" ? this.foldName(lexeme.text) : nameOf(lexeme);
  }

  /** The parts of `a.b.c`. */
  dottedName(): string[] {
    const parts: string[] = [];
    do {
      const part = this.name();
      if (part !== undefined) parts.push(part);
    } while (this.takes("."));
    return parts;
  }

  /** Everything up to a comma, a closing bracket or one of `stops`, none of which count inside brackets. */
  item(stops: readonly string[] = []): Lexeme[] {
    const start = this.position;
    for (let depth = 0; !this.atEnd; this.position++) {
      const closes = this.sees(")") || this.sees("]");
      if (depth === 0 && (closes || this.sees(",") || stops.some((stop) => this.sees(stop)))) break;
      depth += this.sees("(") || this.sees("[") ? 1 : closes ? -1 : 0;
    }
    return this.lexemes.slice(start, this.position);
  }

  /** The items of a list in parentheses, or undefined if none comes next. */
  list(): Lexeme[][] | undefined {
    if (!this.takes("(")) return undefined;
    const items = [this.item()];
    while (this.takes(",")) items.push(this.item());
    this.takes(")");
    return items;
  }
}

export function restOf(reader: SqlReader): string {
  return reader.textOf(reader.lexemes.slice(reader.position));
}
