// Makes an odd PostgreSQL database from a seed. Each feature draws on the types, functions and tables of those before it.
import { FEATURES } from "./postgres-features.js";

const NAME_STYLES = [
  "a",
  "z",
  "m",
  "Up",
  "two words",
  'q"uote',
  "it's",
  "dot.ted",
  "été",
  "back\\slash",
  "semi;colon",
  "x".repeat(50),
];
const TEXTS = ["''", "'a'", "'it''s'", "E'two\\nlines\\t\\\\'", "'NULL'", "'\\.'", "'😀, \"x\"'", "' pad '"];
const BUILT_IN = {
  int: ["0", "-2147483648", "7"],
  bigint: ["9223372036854775807", "1"],
  "numeric(8,3)": ["1.500", "'NaN'"],
  numeric: ["1e-20", "10.10"],
  float8: ["'-0'", "'Infinity'", "0.1"],
  text: TEXTS,
  'text collate "C"': TEXTS,
  "varchar(30)": TEXTS,
  "char(4)": ["'a'", "''"],
  bytea: ["'\\x00ff'", "''"],
  boolean: ["true", "false"],
  date: ["'0044-03-15 BC'", "'infinity'", "'2024-02-29'"],
  "timestamptz(3)": ["'2020-01-01 00:00:00.123+05'"],
  interval: ["'1 year -2 days 00:00:01.5'"],
  timetz: ["'12:00+03'"],
  jsonb: ["'{\"a\": [1.0, null]}'", "'null'"],
  json: ['\'{"a":1, "a":2}\''],
  "int[]": ["'{{1,2},{3,NULL}}'", "'{}'", "'[0:1][-2:-2]={{1},{NULL}}'"],
  "text[]": ['\'[0:2]={"a b","null",""}\'', '\'{"a,b","NULL",NULL}\''],
  "bit varying(9)": ["'101'"],
  inet: ["'10.0.0.1/8'"],
  int4range: ["'empty'", "'[1,5)'"],
  tsvector: ["'a:1 b'"],
  point: ["'(1,2.5)'"],
  money: ["12.34"],
};

/** Every name has a tag of its own, by which a difference is traced to what was listed. */
export const tagsIn = (text) => text.match(/n\d+_/g) ?? [];

class Draft {
  statements = [];
  /** The tags of what rowhaul is expected to list rather than carry. */
  losses = new Set();
  schemas = [""];
  types = Object.entries(BUILT_IN).map(([sql, values]) => ({ sql, values }));
  ownTypes = [];
  /** From an integer to an integer that is not negative. */
  functions = ["abs"];
  tables = [];
  /** As GRANT names them, each with some rights. */
  grantable = [["schema public", "usage", "create"]];
  #count = 0;

  constructor(seed, version, roles) {
    this.state = Math.imul(seed + 1, 0x9e3779b1) >>> 0;
    this.version = version;
    this.roles = roles;
  }

  below(limit) {
    this.state = (Math.imul(this.state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * limit);
  }

  pick = (choices) => choices[this.below(choices.length)];
  maybe = (sql, oneIn = 2) => (this.below(oneIn) === 0 ? sql : "");
  run = (...statements) => this.statements.push(...statements.filter(Boolean));
  text = () => this.pick(TEXTS.slice(1));
  name = () => `"${`${this.pick(["a", "z"])}n${++this.#count}_${this.pick(NAME_STYLES)}`.replaceAll('"', '""')}"`;
  qualified = () => this.pick(this.schemas) + this.name();
  type = () => this.pick(this.ownTypes.length > 0 && this.below(2) ? this.ownTypes : this.types);
  call = (argument) => `${this.pick(this.functions)}(${argument})`;

  lost(name) {
    this.losses.add(tagsIn(name).at(-1));
    return name;
  }

  /** Gives an object a comment and an owner, now and then, and lets it have grants. */
  adorn(what, ...rights) {
    this.run(
      this.maybe(`comment on ${what} is ${this.text()}`),
      this.maybe(`alter ${what} owner to ${this.pick(this.roles)}`, 4),
    );
    if (rights.length > 0) this.grantable.push([what.replace(/^(materialized )?view/, "table"), ...rights]);
  }

  comment(what) {
    this.run(this.maybe(`comment on ${what} is ${this.text()}`));
  }

  function(parameters, result, body, traits = "immutable") {
    const name = this.qualified();
    this.run(
      `create function ${name}(${parameters}) returns ${result} ${traits} ${/^(return|begin atomic)/.test(body) ? body : `language sql as $f$${body}$f$`}`,
    );
    this.adorn(`function ${name}(${parameters})`, "execute");
    return name;
  }

  /** A table with the columns `id` and `label`, and some others. */
  table({ suffix = "", beforeRows = () => {}, isShared = true } = {}) {
    const name = this.qualified();
    const columns = Array.from({ length: this.below(4) }, () => ({
      name: this.name(),
      notNull: this.maybe("not null", 4),
      ...this.type(),
    }));
    const definitions = columns.map(
      ({ name, sql, values, notNull }) =>
        `, ${name} ${sql} ${this.maybe(`default ${this.pick(values)}`, 3)} ${notNull}`,
    );
    const unlogged = suffix ? "" : this.maybe("unlogged", 6);
    this.run(
      `create ${unlogged} table ${name} (id int primary key, gone int, label text ${definitions.join("")}) ${suffix}`,
      `alter table ${name} drop gone`,
    );
    const table = { name, columns, unlogged };
    beforeRows(table);
    for (let id = 1, rows = 1 + this.below(4); id <= rows; id++) {
      const values = columns.map(({ values, notNull }) => `, ${this.pick(notNull ? values : [...values, "default"])}`);
      this.run(`insert into ${name} values (${id * 3}, ${this.pick([...TEXTS, "null"])} ${values.join("")})`);
    }
    this.adorn(`table ${name}`, "select", "insert", "update (label)", "references (id, label)", "all");
    if (isShared) this.tables.push(table);
    return table;
  }

  anyTable = () => (this.tables.length > 0 && this.below(3) ? this.pick(this.tables) : this.table());
}

/** The statements of a database. The server may refuse a few of them, which then do not count. */
export function generate(seed, version, roles) {
  const draft = new Draft(seed, version, roles);
  const features = Object.values(FEATURES).flatMap((feature) => Array(draft.pick([0, 1, 1, 2])).fill(feature));
  while (features.length > 0) features.splice(draft.below(features.length), 1)[0](draft);
  return { statements: draft.statements, losses: draft.losses };
}
