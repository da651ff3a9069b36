// What sets the servers of this family apart. It needs no client, because scripts are written for a server too.
import { lex } from "../../src/sql/lexer.js";
import { grammar } from "./grammar.js";

export type Flavour = "MySQL" | "MariaDB";

/** The first version that has each feature, as in `/*!80013`. A flavour that is not named lacks it. */
const FIRST_VERSIONS = {
  "index on an expression": { MySQL: 80013 },
  "unenforced check": { MySQL: 80016 },
  "invisible column": { MySQL: 80023, MariaDB: 100303 },
  "generated column that is NOT NULL or a primary key": { MySQL: 50706 },
  "hidden index": { MySQL: 80000, MariaDB: 100600 },
  "full-text parser": { MySQL: 50706 },
  SRID: { MySQL: 80003 },
  /** JSON is stored parsed, and not as its text. */
  "parsed JSON": { MySQL: 50708 },
  "negative zero": { MySQL: 50700 },
  "schema-wide check names": { MySQL: 80016 },
  "loose keys only on request": { MySQL: 80400 },
  "unique key of any length": { MariaDB: 100403 },
  "decimal scale beyond 30": { MariaDB: 100201 },
  "system versioning": { MariaDB: 100304 },
  "way to set when a row began": { MariaDB: 101100 },
  period: { MariaDB: 100403 },
  sequence: { MariaDB: 100300 },
  package: { MariaDB: 100305 },
  uuid: { MariaDB: 100700 },
  inet4: { MariaDB: 101000 },
  inet6: { MariaDB: 100500 },
  vector: { MySQL: 90000, MariaDB: 110700 },
} satisfies Record<string, Partial<Record<Flavour, number>>>;

/** The digits of a DECIMAL, and those of them that every server lets follow the point. */
export const MOST_PRECISION = 65;
export const MOST_SCALE = 30;

export type Feature = keyof typeof FIRST_VERSIONS;

interface Vocabulary {
  /** Each has the names that the other flavour lacks. */
  readonly collations: RegExp;
  readonly functions: RegExp;
  readonly modes: RegExp;
  /** In SQL whose texts and quoted names are left out, and whose words are in lower case. */
  readonly phrases: RegExp;
  /** Of tables and columns. */
  readonly options: RegExp;
  /** The option of an index that the planner is not to use. */
  readonly hiddenIndex: string;
}

const VOCABULARIES: Record<Flavour, Vocabulary> = {
  MySQL: {
    collations: /_0900_|^gb18030_|_tolower_/,
    functions:
      /^(any_value|bin_to_uuid|uuid_to_bin|is_uuid|regexp_like|json_(schema_validation_report|storage_\w+)|st_(latitude|longitude|swapxy|transform)|statement_digest\w*|(string_to|to|from)_vector|vector_(dim|to_string))$/i,
    modes: /^TIME_TRUNCATE_FRACTIONAL$/,
    phrases:
      /->|\bas json ?\)|\bmember of\b|\breturning (char|signed|unsigned|decimal|double|float|date\w*|time|json)\b|\blateral ?\(|\barray ?\)/,
    options: /^((COMPRESSION|ENCRYPTION|AUTOEXTEND_SIZE)=|STORAGE |COLUMN_FORMAT |NOT SECONDARY)/,
    hiddenIndex: "INVISIBLE",
  },
  MariaDB: {
    collations: /_uca1400_|_nopad_|_mysql561_|_myanmar_|_thai_520_/,
    functions:
      /^(nextval|lastval|setval|sys_guid|uuid_v\d|add_months|to_char|nvl2?|chr|sformat|crc32c|natural_sort_key|decode_oracle|column_(add|check|create|delete|exists|get|json|list)|json_(compact|detailed|equals|exists|loose|normalize|query)|vec_\w+|(des_)?(en|de)crypt|(old_)?password)$/i,
    modes:
      /^(NO_AUTO_CREATE_USER|NO_(FIELD|KEY|TABLE)_OPTIONS|IGNORE_BAD_TABLE_OPTIONS|MYSQL(323|40)|DB2|MAXDB|MSSQL|POSTGRESQL|ORACLE|EMPTY_STRING_IS_NULL|SIMULTANEOUS_ASSIGNMENT|TIME_ROUND_FRACTIONAL)$/,
    phrases: /\b(next|previous) value for\b|\bsystem_time\b|\bpartition (\w+ )?default\b/,
    options: /^(ENGINE=Aria|ROW_FORMAT=PAGE|PAGE_CHECKSUM=|TRANSACTIONAL=|`|COMPRESSED)/,
    hiddenIndex: "IGNORED",
  },
};

const VECTOR_FUNCTIONS = /^((string_to|to|from)_vector|vector_(dim|to_string)|vec_\w+)$/i;

/** How a server is set up. The defaults are those that a script has to assume. */
export interface Setup {
  /** Undefined stands for all of the flavour's. */
  readonly collations?: ReadonlySet<string>;
  readonly ignoresTableCase: boolean;
  readonly requiresPrimaryKeys: boolean;
  readonly takesLocalFiles: boolean;
  /** Whether its JSON parser finds the nearest double for every number. MySQL 8's is off by one in the last place. */
  readonly parsesJsonDoubles: boolean;
  readonly packetBytes: number;
}

const USUAL_SETUP: Setup = {
  ignoresTableCase: false,
  requiresPrimaryKeys: false,
  takesLocalFiles: false,
  parsesJsonDoubles: false,
  packetBytes: 4 << 20,
};

export class Server {
  readonly flavour: Flavour;
  /** Such as `MySQL 8.4`. */
  readonly name: string;
  private readonly version: number;

  /** `banner` is what VERSION() gives, or another server's `name`. */
  constructor(
    banner: string,
    readonly setup: Setup = USUAL_SETUP,
  ) {
    const [, major, minor, patch = "99"] = /(\d+)\.(\d+)(?:\.(\d+))?/.exec(banner.replace(/^5\.5\.5-/, "")) ?? [];
    this.flavour = banner.includes("MariaDB") ? "MariaDB" : "MySQL";
    this.name = `${this.flavour} ${major}.${minor}`;
    this.version = Number(major) * 10_000 + Number(minor) * 100 + Number(patch);
  }

  get hiddenIndexWord(): string {
    return VOCABULARIES[this.flavour].hiddenIndex;
  }

  has(feature: Feature): boolean {
    const versions: Partial<Record<Flavour, number>> = FIRST_VERSIONS[feature];
    return this.version >= (versions[this.flavour] ?? Number.POSITIVE_INFINITY);
  }

  /** Whether this is a type or a kind of object that only other servers have. */
  lacks(word: string): boolean {
    return Object.hasOwn(FIRST_VERSIONS, word) && !this.has(word as Feature);
  }

  hasCollation(given: string): boolean {
    const { collations } = this.setup;
    const name = given.toLowerCase();
    if (!collations) return !this.foreignWords.collations.test(name);
    // utf8 is another name of utf8mb3, and MariaDB lists its newest collations without their character sets.
    const spellings = ["utf8_", "utf8mb3_"].map((prefix) => name.replace(/^utf8(mb3)?_/, prefix));
    return [...spellings, name.replace(/^\w+_(?=uca1400)/, "")].some((spelling) => collations.has(spelling));
  }

  lacksFunction(name: string): boolean {
    return this.foreignWords.functions.test(name) || (VECTOR_FUNCTIONS.test(name) && this.lacks("vector"));
  }

  /** The first phrase in some SQL that only the other flavour has. */
  lackedPhrase(sql: string): string | undefined {
    const bare = lex(sql, grammar.syntax).map(({ kind, text }) => (/string|name|space/.test(kind) ? " " : text));
    return this.foreignWords.phrases.exec(bare.join("").replace(/ +/g, " ").toLowerCase())?.[0];
  }

  lacksOption(option: string): boolean {
    return this.foreignWords.options.test(option);
  }

  lacksMode(name: string): boolean {
    return this.foreignWords.modes.test(name.toUpperCase());
  }

  /** Names of tables with the same key are the same name here. */
  readonly tableKey = (name: string): string => (this.setup.ignoresTableCase ? name.toLowerCase() : name);

  private get foreignWords(): Vocabulary {
    return VOCABULARIES[this.flavour === "MySQL" ? "MariaDB" : "MySQL"];
  }
}
