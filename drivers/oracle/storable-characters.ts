import { misfit, quoted } from "../../src/base/error.js";

const UNICODE = ["AL32UTF8", "UTF8"];

/** The characters that a database can store. It puts a look-alike or a question mark for any other, without an error. */
export class StorableCharacters {
  readonly isUnicode: boolean;
  private readonly known = new Map<string, boolean>();

  constructor(
    readonly characterSet: string,
    /** Resolves to what the database makes of a character. */
    private readonly echo: (character: string) => Promise<string>,
  ) {
    this.isUnicode = UNICODE.includes(characterSet);
  }

  async refuseReplaced(text: string): Promise<void> {
    if (this.isUnicode) return;
    for (const character of new Set(text.match(/\P{ASCII}/gu))) {
      if (!this.known.has(character)) this.known.set(character, (await this.echo(character)) === character);
      if (this.known.get(character)) continue;
      throw misfit(
        text,
        `has ${quoted(character)}, which the database's character set ${this.characterSet} would replace`,
        "Store it in an NVARCHAR2 or NCLOB column, or use an AL32UTF8 database.",
      );
    }
  }
}
