// Odd SQLite databases, as scripts for the sqlite3 shell. The shell refuses some statements, which is as good as any
// other outcome. It has what our build lacks: double-quoted strings, the collation `uint` and the function `decimal`.

/** Mulberry32. */
function randomOf(seed) {
  let state = seed;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (count) => Math.floor(next() * count);
  return {
    below,
    pick: (items) => items[below(items.length)],
    /** The text, once in `odds` times. */
    maybe: (odds, text) => (below(odds) === 0 ? text : ""),
    times: (least, most, make) => Array.from({ length: least + below(most - least + 1) }, (_, at) => make(at)),
  };
}

const NAMES = [
  "a",
  "Name",
  "b c",
  "select",
  "é",
  "it's",
  'say "x"',
  "key",
  "rowid",
  "oid",
  "日本",
  "x.y",
  "a,b",
  "check",
];
const TYPES = [
  "",
  "",
  "INTEGER",
  "int",
  "TEXT",
  "text",
  "REAL",
  "BLOB",
  "NUMERIC",
  "VARCHAR( 3 )",
  "decimal(5, 2)",
].concat([
  "BOOLEAN",
  "DATE",
  "DATETIME",
  "TIME",
  "JSON",
  "UUID",
  "ANY",
  "UNSIGNED BIG INT",
  '"odd type"',
  "FLOAT4",
  "INTERVAL",
]);
const STRICT_TYPES = ["INT", "INTEGER", "TEXT", "REAL", "BLOB", "ANY", "ANY"];
const VALUES = [
  ["0", "1", "2", "3", "7", "-1"],
  ["9223372036854775807", "-9223372036854775808", "9007199254740993", "40000"],
  ["1.5", "2.0", "-0.0", "0.1 + 0.2", "1e300", "5e-324", "9e999", "-9e999", "1e18", "123.45"],
  ["'a'", "'A'", "''", "' '", "'it''s'", "'x,\"y\"'", "'é😀'", "'a' || char(13, 10)", "char(65279) || 'b'", "'\\N'"],
  ["'1'", "'01'", "'1.0'", "'1e3'", "'x''00'''", "'NaN'", "'Infinity'", "'true'", "'CAST(x''ff'' AS TEXT)'", "'=1'"],
  ["x''", "x'00'", "x'ff61'", "zeroblob(3)"],
  ["'2024-02-29'", "'2024-02-30'", "'2024-03-01 09:30:00'", "'2024-03-01T09:30:00.120Z'", "'09:30'", "'24:00:00'"],
  ["'{\"a\": 1}'", "'[1,'", "'P1D'", "'123E4567-E89B-12D3-A456-426614174000'", "'0000-00-00'"],
  ["'a' || char(0) || 'b'", "char(0)", "char(65533)"],
];
const INVALID_TEXTS = [
  "CAST(x'ff00' AS TEXT)",
  "CAST(x'636166e9' AS TEXT)",
  "CAST(x'00d8' AS TEXT)",
  "CAST(x'eda08020' AS TEXT)",
];
const WORDS = ["red", "green", "blue", "running", "café", "zebra"];

const quoted = (name) => `"${name.replaceAll('"', '""')}"`;

/** A script, and queries that have to give the same answer in a copy. */
export function oddDatabase(seed) {
  const random = randomOf(seed);
  const { pick, maybe, times, below } = random;
  const spelt = (name) =>
    /^(a|Name|é|t\d)$/.test(name) && below(2) ? name : pick([quoted(name), quoted(name), `[${name}]`, `\`${name}\``]);
  const oddities = { hasApplication: below(3) === 0, hasInvalidText: below(4) === 0 };
  const tables = times(1, 5, (at) => ({
    name: maybe(3, `${pick(NAMES)} ${at}`) || `t${at}`,
    columns: [...new Set(times(1, 5, () => pick(NAMES)))],
  }));
  const context = { ...random, ...oddities, spelt, tables };
  const virtual = times(0, 2, (at) => virtualTable(`v${at}`, context));
  const parts = [...tables.map((table) => tableScript(table, context)), ...virtual.map(({ script }) => script)];
  const script = [
    "PRAGMA synchronous = off",
    maybe(5, `PRAGMA encoding = '${pick(["UTF-16le", "UTF-16be"])}'`),
    maybe(4, `PRAGMA page_size = ${pick([512, 1024, 16384, 65536])}`),
    maybe(4, `PRAGMA auto_vacuum = ${pick([1, 2])}`),
    maybe(4, "PRAGMA journal_mode = wal"),
    maybe(2, `PRAGMA user_version = ${pick([1, 12, -5, 2147483647])}`),
    maybe(3, `PRAGMA application_id = ${pick([77, 1196444487, -2147483648])}`),
    maybe(4, "PRAGMA ignore_check_constraints = on"),
    ...parts
      .map((part) => [below(100), part])
      .sort(([a], [b]) => a - b)
      .flatMap(([, part]) => part),
    ...times(0, 6, (at) => laterStatement(at, context)),
    maybe(3, "ANALYZE"),
  ];
  return {
    script: `${script.filter(Boolean).join(";\n")};\n`,
    queries: virtual.flatMap(({ queries }) => queries),
  };
}

function expression(columns, { pick, spelt, hasApplication }) {
  const [a, b] = [spelt(pick(columns)), spelt(pick(columns))];
  return pick([
    `${a} <> "none"`,
    `length(${a}) < 4`,
    `${a} IS NOT 3 /* why (not) */`,
    `coalesce(${a}, ${b}, ')') IS NOT NULL`,
    `typeof(${a}) || "!"`,
    `${a} COLLATE NOCASE <> 'a'`,
    `CASE WHEN ${a} IN ("u", 'v') THEN 0 ELSE 1 END`,
    `CAST(${a} AS INTEGER) % 5`,
    `${a} NOTNULL`,
    ...(hasApplication ? [`length(decimal(${a})) >= 0`, `${a} COLLATE uint <> '10'`] : []),
  ]);
}

function collation({ pick, hasApplication }) {
  return `COLLATE ${pick(["NOCASE", "rtrim", '"binary"', ...(hasApplication ? ["uint", "[UINT]"] : [])])}`;
}

function tableScript({ name, columns }, context) {
  const { pick, maybe, times, below, spelt, tables, hasInvalidText } = context;
  const [isStrict, lacksRowid] = [below(6) === 0, below(5) === 0];
  const conflict = () => maybe(4, ` ON CONFLICT ${pick(["REPLACE", "IGNORE", "FAIL"])}`);
  const named = () => maybe(4, `CONSTRAINT ${spelt(`rule ${below(1000)}`)} `);
  const reference = () => {
    const parent = below(6) ? pick(tables) : { name: "gone", columns: ["id"] };
    const action = maybe(3, ` ON ${pick(["DELETE", "UPDATE"])} ${pick(["CASCADE", "SET NULL", "RESTRICT"])}`);
    const rest = maybe(8, " MATCH FULL") + maybe(5, " DEFERRABLE INITIALLY DEFERRED");
    return `REFERENCES ${spelt(parent.name)}${maybe(2, ` (${spelt(below(8) ? pick(parent.columns) : "lost")})`)}${action}${rest}`;
  };
  const key = lacksRowid ? pick(["column", "table"]) : pick(["rowid", "rowid", "column", "table", "none", "none"]);
  const defaults = [
    "0",
    "-1.5",
    "'x'",
    '"dq"',
    "word",
    "NULL",
    "x'00'",
    "CURRENT_TIMESTAMP",
    "(1 + 2)",
    "(own_function())",
  ];
  const elements = columns.map((column, at) => {
    if (at === 0 && key === "rowid")
      return `${spelt(column)} INTEGER PRIMARY KEY${pick(["", "", " AUTOINCREMENT", " DESC", " ASC"])}`;
    return [
      `${spelt(column)} ${pick(isStrict ? STRICT_TYPES : TYPES)}`,
      at === 0 && key === "column" && `${named()}PRIMARY KEY${conflict()}`,
      maybe(6, `NOT NULL${conflict()}`),
      maybe(8, `${named()}UNIQUE${conflict()}`),
      maybe(5, `DEFAULT ${pick(defaults)}`),
      maybe(6, collation(context)),
      maybe(6, `${named()}CHECK (${expression(columns, context)})`),
      maybe(5, reference()),
      maybe(8, "-- a comment, with a comma\n"),
    ]
      .filter(Boolean)
      .join(" ");
  });
  const part = () => `${spelt(pick(columns))} ${maybe(5, collation(context))} ${maybe(4, "DESC")}`;
  elements.push(
    ...times(0, below(2) * 2, (at) => {
      const head = `g${at} ${isStrict ? "ANY" : pick(TYPES)} ${maybe(2, "GENERATED ALWAYS")}`;
      return `${head} AS (${expression(columns, context)}) ${pick(["", "STORED", "VIRTUAL"])}`;
    }),
    key === "table" && `${named()}PRIMARY KEY (${times(1, 2, part)})${conflict()}`,
    maybe(5, `${named()}UNIQUE (${times(1, 2, part)})${conflict()}`),
    maybe(5, `${named()}CHECK (${expression(columns, context)})`),
    maybe(5, `${named()}FOREIGN KEY (${spelt(pick(columns))}) ${reference()}`),
  );
  const options = [isStrict && "STRICT", lacksRowid && "without rowid"].filter(Boolean).join(", ");
  const families = columns.map(() => times(1, 2, () => pick(VALUES)).flat());
  const value = (at) => maybe(7, "NULL") || (hasInvalidText && maybe(9, pick(INVALID_TEXTS))) || pick(families[at]);
  const insert = `INSERT INTO ${quoted(name)} (${columns.map(quoted)})`;
  const row = () => `${insert} VALUES (${columns.map((_, at) => value(at))})`;
  // Enough rows for the packed reader and writer.
  const counted = "WITH RECURSIVE n(i) AS (SELECT 100 UNION ALL SELECT i + 1 FROM n LIMIT 1300)";
  return [
    `CREATE TABLE ${maybe(5, "IF NOT EXISTS ")}${spelt(name)}${pick(["(", " (\n  "])}${elements.filter(Boolean).join(pick([",", ",\n  "]))}) ${options}`,
    maybe(10, `${counted} ${insert} SELECT ${columns.map(() => pick(["i", "i", "'w' || i", "i / 4.0"]))} FROM n`),
    ...times(0, 10, row),
    maybe(3, `DELETE FROM ${quoted(name)} WHERE _rowid_ % 3 = 1`),
    maybe(8, `UPDATE ${quoted(name)} SET _rowid_ = ${pick(["-5", "0", "9223372036854775807"])} WHERE _rowid_ = 2`),
  ];
}

function laterStatement(at, context) {
  const { pick, maybe, times, spelt, tables } = context;
  const { name, columns } = pick(tables);
  const table = spelt(name);
  const term = () =>
    `${maybe(3, `(${expression(columns, context)})`) || spelt(pick(columns))} ${maybe(5, collation(context))} ${maybe(4, "DESC")}`;
  const index = () =>
    `CREATE ${maybe(4, "UNIQUE ")}INDEX ${spelt(`index ${at}`)} ON ${table} (${times(1, 2, term)})${maybe(3, ` WHERE ${expression(columns, context)}`)}${maybe(6, " /* end */ ")}`;
  return pick([
    index,
    index,
    index,
    () => `CREATE VIEW w${at} AS SELECT ${expression(columns, context)} AS e, * FROM ${table}`,
    () => `CREATE VIEW w${at}(x) AS SELECT y FROM missing`,
    () =>
      `CREATE VIEW w${at} AS SELECT 1 AS x; CREATE TRIGGER r${at} INSTEAD OF INSERT ON w${at} BEGIN SELECT "no"; END`,
    () => `CREATE TRIGGER r${at} BEFORE INSERT ON ${table} BEGIN SELECT raise(ABORT, 'no; never'); END`,
    () => `CREATE TRIGGER r${at} AFTER UPDATE ON ${table} WHEN own_function(1) BEGIN DELETE FROM missing; END`,
    () => `ALTER TABLE ${table} ADD COLUMN added${at} TEXT DEFAULT 'late'`,
    () => `CREATE TABLE copy${at} AS SELECT * FROM ${table}`,
    () => `CREATE TABLE old${at} (id INTEGER PRIMARY KEY AUTOINCREMENT); DROP TABLE old${at}`,
    () => `UPDATE sqlite_sequence SET seq = ${pick([0, 1000])}`,
  ])();
}

function virtualTable(name, { pick, maybe, times, below }) {
  const text = () => `'${times(1, 4, () => pick(WORDS)).join(" ")}'`;
  const rows = (table, key) =>
    times(0, 6, (at) => `INSERT INTO ${table} (${key}, body) VALUES (${at * 7 + below(5)}, ${text()})`);
  const searches = WORDS.slice(0, 3).map(
    (word) => `SELECT rowid FROM ${name} WHERE ${name} MATCH '${word}' ORDER BY 1`,
  );
  const check = `INSERT INTO ${name} (${name}) VALUES ('integrity-check')`;
  const create = (module) => `CREATE VIRTUAL TABLE ${name} USING ${module}`;
  const fts = pick(["fts4", "fts5"]);
  return pick([
    () => ({
      script: [
        create(pick(["fts3(body)", "fts4(body, tokenize=porter)", 'FTS4(body, prefix="2", order=desc)'])),
        ...rows(name, "docid"),
        maybe(3, `INSERT INTO ${name} (${name}) VALUES ('automerge=4')`),
      ],
      queries: [...searches, check],
    }),
    () => ({
      script: [
        create(
          `fts5(body, ${pick(["extra UNINDEXED", "tokenize = 'trigram'", "detail = none", "columnsize=0", "content=''"])})`,
        ),
        ...rows(name, "rowid"),
        maybe(2, `INSERT INTO ${name} (${name}, rank) VALUES ${pick(["('rank', 'bm25(10.0)')", "('automerge', 8)"])}`),
        maybe(2, `CREATE VIRTUAL TABLE ${name}terms USING fts5vocab(${name}, row)`),
      ],
      queries: [...searches, `SELECT * FROM ${name}terms`, check],
    }),
    () => ({ script: [create('fts4(body, content="")'), ...rows(name, "docid")], queries: searches }),
    () => ({
      script: [
        `CREATE TABLE ${name}docs (${pick(["id INTEGER PRIMARY KEY", "id TEXT"])}, body)`,
        create(`${fts}(body, content='${name}docs')`),
        `CREATE TRIGGER ${name}add AFTER INSERT ON ${name}docs BEGIN INSERT INTO ${name} (rowid, body) VALUES (new.rowid, new.body); END`,
        ...rows(`${name}docs`, "rowid"),
      ],
      queries: [
        `INSERT INTO ${name}docs (body) VALUES ('red')`,
        `SELECT rowid, * FROM ${name} WHERE body MATCH 'red'`,
        check,
      ],
    }),
    () => ({
      script: [
        create(`${pick(["rtree", "rtree_i32"])}(id, low, high, +note)`),
        ...times(0, 60, (at) => `INSERT INTO ${name} VALUES (${at * 3}, ${at}.1, ${at + below(9)}.7, ${text()})`),
      ],
      queries: [`SELECT * FROM ${name} WHERE low < 9 AND high > 4`, `SELECT rtreecheck('${name}')`],
    }),
    // A module that neither side has.
    () => ({
      script: [
        `CREATE TABLE ${name}_chunks (id INTEGER PRIMARY KEY AUTOINCREMENT, vectors BLOB)`,
        `CREATE TABLE ${name}_vector_chunks00 (rowid PRIMARY KEY, vectors BLOB)`,
        `INSERT INTO ${name}_chunks VALUES (4, x'0000803f')`,
        `INSERT INTO ${name}_vector_chunks00 (_rowid_, vectors) VALUES (4, zeroblob(9))`,
        "PRAGMA writable_schema = on",
        `INSERT INTO sqlite_schema VALUES ('table', '${name}', '${name}', 0, '${create("vec0(e float[1])")}')`,
        "PRAGMA writable_schema = reset",
      ],
      queries: [],
    }),
  ])();
}
