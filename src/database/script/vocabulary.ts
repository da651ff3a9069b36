import type { ScriptFunction } from "./literals.js";
import type { CounterValue, ScriptFlow, ScriptSession, ScriptStatement } from "./script-session.js";

/** Each is tried on the text that its comment names. */
interface Patterns {
  /** A statement that does nothing to a load. */
  idleStatement: RegExp;
  /** A statement that makes what the target has anyway. */
  impliedStatement: RegExp;
  /** A statement that is listed and left out, though its verb could change rows. */
  harmlessStatement: RegExp;
  /** A verb whose statements are listed and left out. */
  listedVerb: RegExp;
  /** A client's command that does nothing to a load. */
  idleCommand: RegExp;
  /** A client's command that ends the script. */
  quitCommand: RegExp;
  /** A client's command that reads rows from a file. */
  importCommand: RegExp;
  /** A word between CREATE and the kind of object. */
  createModifier: RegExp;
  /** An action of ALTER TABLE that changes nothing that a load would keep. */
  idleAction: RegExp;
  /** An action of ALTER TABLE about how rows are stored and planned for, which no other engine could use. */
  tuningAction: RegExp;
  /** A keyword or a function that stands before a bracket and changes no row. */
  pureFunction: RegExp;
  /** A built-in procedure that only describes, configures or grants. */
  harmlessProcedure: RegExp;
  /** A built-in procedure that runs a string as SQL. */
  dynamicProcedure: RegExp;
  /** A word for the current time. */
  now: RegExp;
  /** The name of a table that is the engine's own. */
  systemTable: RegExp;
  /** The name of the schema of temporary tables. */
  temporarySchema: RegExp;
  /** The name of a column that holds a row's number without being declared. */
  rowNumberColumn: RegExp;
}

/** The items of lists. */
interface Lists {
  /** The comment that the output of a dump tool starts with, and the one that it then ends with. */
  endMarkers: readonly [first: RegExp, last: RegExp, name: string];
  /** The words between INSERT and the table's name. */
  insertModifiers: string;
  /** The keywords of what belongs to a server rather than to a database. */
  serverKinds: string;
  objectKinds: readonly [keyword: string, kind: string];
  /** What names the owner in the definition of an object. */
  ownerClauses: RegExp;
  flows: () => ScriptFlow;
}

/** What a rule gives for a text that matches its pattern. */
interface Rules {
  comments: (session: ScriptSession, comment: string) => void;
  /** `rest` follows the first word. */
  commands: (session: ScriptSession, rest: string) => void;
  /** These statements go no further. */
  statements: (session: ScriptSession, sql: string) => void;
  /** By a variable's name, in lower case. */
  settings: (session: ScriptSession, value: string | undefined) => void;
  /** These statements are neither rows nor settings. */
  counters: (statement: ScriptStatement) => CounterValue | undefined;
  /** By a name in upper case, as are `numbers`. */
  functions: ScriptFunction;
  numbers: string;
  /** The encoding of a character set in lower case. The empty string leaves it to a guess. */
  charsets: string;
}

type EngineLists = { readonly [Kind in keyof Lists]?: readonly Lists[Kind][] };
type EngineRules = { readonly [Kind in keyof Rules]?: readonly (readonly [RegExp, Rules[Kind]])[] };

/** The words and statements that only one engine's scripts have. None may mean something else to another engine. */
export type EngineVocabulary = Partial<Readonly<Patterns>> & EngineLists & EngineRules;

/** The vocabularies of all engines. Every script is read with it, since a script may show no dialect or the wrong one. */
export class Vocabulary {
  constructor(private readonly engines: readonly EngineVocabulary[]) {}

  has(kind: keyof Patterns, text: string): boolean {
    return this.engines.some((own) => own[kind]?.test(text));
  }

  all<Kind extends keyof Lists>(kind: Kind): Lists[Kind][] {
    return this.engines.flatMap((own: EngineLists): readonly Lists[Kind][] => own[kind] ?? []);
  }

  ruleFor<Kind extends keyof Rules>(kind: Kind, text: string): Rules[Kind] | undefined {
    const engines: readonly EngineRules[] = this.engines;
    for (const own of engines) for (const [pattern, result] of own[kind] ?? []) if (pattern.test(text)) return result;
    return undefined;
  }
}

/** Matches a text that is one of these patterns, which spaces part, in any case. */
export const anyOf = (words: string): RegExp => new RegExp(`^(${words.trim().split(/\s+/).join("|")})$`, "i");
