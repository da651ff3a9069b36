// Odd schemas and rows for MySQL and MariaDB. A server refuses some of the statements, and has what the others make.

const LAX = "set sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES'";
const quote = (name) => `\`${name.replaceAll("`", "``")}\``;

const TEXTS = [
  "''",
  "'a'",
  "'A b'",
  "'é'",
  "'😀'",
  "'it''s'",
  "'\\\\n\\n'",
  "'\\0'",
  "'?'",
  "'NULL'",
  "'\\\\N'",
  "'日本'",
];
const ODD_BYTES = ["x'e9'", "x'81'", "x'8790'", "x'eda080'", "x'd800'", "x'8fa2b7'"];
const BYTES = ["''", "x'00'", "x'ff00'", "x'f09f9880'", "x'5c27'", "'abc'", "x'0a0d1a'"];
const DATES = [
  "'0000-00-00'",
  "'2020-00-00'",
  "'2021-05-00'",
  "'2023-02-30'",
  "'2024-02-29'",
  "'0000-01-01'",
  "'9999-12-31'",
];
const CHARSETS = [
  "utf8mb4",
  "utf8mb3",
  "latin1",
  "ascii",
  "cp1250",
  "cp932",
  "sjis",
  "ujis",
  "ucs2",
  "utf16",
  "utf32",
  "gbk",
];
const COLLATIONS = ["utf8mb4_bin", "utf8mb4_unicode_ci", "latin1_german2_ci", "utf8mb3_general_ci"];
const NAMES = ["a b", "select", "x`y", "é", "ENGINE=x", "it's", "COMMENT", "1", "a.b", "q?", "text", "CHECK ("];
const COMMENTS = [
  "'plain'",
  "'it''s \\\\ é'",
  "'PARTITION BY x'",
  "'ENGINE=MEMORY COMPRESSED'",
  "'a\\nb'",
  "'/*!1 x */'",
];
const ENGINES = ["MyISAM", "MyISAM", "Aria", "MEMORY", "ARCHIVE", "CSV"];
const OPTIONS =
  `row_format=compact|row_format=redundant|row_format=dynamic|row_format=fixed|row_format=compressed key_block_size=8
  |stats_persistent=0|stats_auto_recalc=1|stats_sample_pages=9|max_rows=1000|min_rows=2|avg_row_length=50|pack_keys=1|checksum=1
  |delay_key_write=1|page_compressed=1|transactional=1|compression='zlib'|autoextend_size=4M|connection='x'|auto_increment=77
  |engine_attribute='{}'|with system versioning|with system versioning`.split("|");
const MODES = ["", "ANSI_QUOTES", "NO_BACKSLASH_ESCAPES", "TRADITIONAL", "PIPES_AS_CONCAT"];
const CLIENTS = ["utf8mb4", "utf8mb4 collate utf8mb4_unicode_ci", "utf8mb4 collate utf8mb4_bin"];

function randomOf(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), state | 1);
    return ((mixed ^ (mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61))) >>> 0) / 2 ** 32;
  };
  const below = (count) => Math.floor(next() * count);
  const pick = (items) => items[below(items.length)];
  const maybe = (chance, text = true) => (next() < chance ? text : "");
  const times = (most, make) => Array.from({ length: below(most + 1) }, (_, index) => make(index));
  return { below, pick, maybe, times };
}

function typeOf({ pick, maybe }) {
  const charset = () =>
    pick(["", `charset ${pick(CHARSETS)}`, `charset ${pick(CHARSETS)}`, `collate ${pick(COLLATIONS)}`]);
  const clocks = DATES.map((date) => date.replace(/'$/, pick(["'", " 23:59:59'", " 01:02:03.4500'"])));
  return pick([
    () => [
      pick(["int", "tinyint(1)", "bigint unsigned", "mediumint(5) zerofill", "smallint"]),
      ["0", "1", "7", "-1", "1e30"],
    ],
    () => [
      pick(["decimal(10,2)", "decimal(65,30)", "decimal(5,0) unsigned zerofill"]),
      ["0", "1.50", "-99.999", "12345"],
    ],
    () => [pick(["float", "double", "float(7,3)"]), ["0", "1.2345678", "-1e-30", "3e38", "0.1"]],
    () => [pick(["bit(1)", "bit(9)", "bit(64)"]), ["b'0'", "b'1'", "b'100101100'"]],
    () => ["year", ["0", "1901", "2155", "'0'"]],
    () => ["date", DATES],
    () => [pick(["datetime", "datetime(3)", "datetime(6)"]), clocks],
    () => [pick(["timestamp", "timestamp(6)"]), ["0", "'2020-01-02 03:04:05.06'", "'1970-01-01 00:00:01'"]],
    () => [pick(["time", "time(2)"]), ["'-838:59:59'", "'24:00:00'", "'01:02:03.5'", "0"]],
    () => [`${pick(["varchar(9)", "char(4)", "varchar(300)"])} ${charset()}`, [...TEXTS, ...ODD_BYTES]],
    () => [`${pick(["varchar(20)", "text", "tinytext"])} ${maybe(0.2, "compressed")} ${charset()}`, TEXTS],
    () => [pick(["varbinary(6)", "binary(4)", "blob", "longblob"]), BYTES],
    () => [
      `enum(${pick(["'text','blob'", "'a','it''s','\\\\','a\\nb'", "'','x'", "'2','1'", "'😀','x','?'", "'👍','👎','🎉'", "'a','A'"])}) charset utf8mb4`,
      ["1", "2", "'none'"],
    ],
    () => [
      `set(${pick(["'a','b','text'", "'x','😀'", "'👍','👎','🎉'", "'1','it''s'"])}) charset utf8mb4`,
      ["0", "1", "2", "3"],
    ],
    () => ["json", [`'{"b": 1, "a": [1.5, "é"]}'`, "'null'", "'[]'", "'{no'", "json_object('d', date '2020-01-01')"]],
    () => [pick(["geometry", "point"]), ["point(1,2)", "point(-0.5,1e9)"]],
    () =>
      pick([
        ["uuid", ["'123e4567-e89b-12d3-a456-426614174000'"]],
        ["inet6", ["'::1'"]],
        ["vector(1)", ["x'0000803f'"]],
      ]),
  ])();
}

function columnOf(random, name) {
  const { pick, maybe } = random;
  const [type, values] = typeOf(random);
  const initial = pick(values);
  const isLong = /^\w*(text|blob|json|geom|point)/.test(type);
  const sql = [
    quote(name),
    type,
    pick(["null", "null", "not null"]),
    maybe(0.4, `default ${isLong || initial.includes("(") ? `(${initial})` : initial}`),
    type === "timestamp" ? maybe(0.4, "on update current_timestamp") : "",
    maybe(0.07, "invisible"),
    maybe(0.06, pick(["column_format fixed", "storage disk", "without system versioning", "engine_attribute '{}'"])),
    maybe(0.15, `comment ${pick(COMMENTS)}`),
    /^(int|smallint)/.test(type) ? maybe(0.4, `check (${quote(name)} > 0)`) : "",
  ];
  return { name: quote(name), type, values, isLong, sql: sql.join(" ") };
}

function tableOf(random, name, earlier) {
  const { pick, maybe, times, below } = random;
  const table = quote(name);
  const columns = Array.from({ length: 2 + below(6) }, (_, index) =>
    columnOf(random, `${maybe(0.2, pick(NAMES))}c${index}`),
  );
  const part = () => {
    const column = pick(columns);
    return `${column.name}${column.isLong ? "(3)" : ""} ${maybe(0.2, "desc")}`;
  };
  const indexOption = () =>
    maybe(
      0.4,
      pick(["using btree", "using hash", `comment ${pick(COMMENTS)}`, "invisible", "ignored", "key_block_size=4"]),
    );
  const key = pick([
    "id int not null",
    `id int, primary key (id) ${maybe(0.3, pick(["using btree", "comment 'key'"]))}`,
    "id int auto_increment primary key",
    "id int auto_increment primary key",
    "id int auto_increment, n int not null default 1, key (n), key (id)",
    "id int auto_increment, n int not null default 1, primary key (n, id)",
  ]);
  const alter = (change) => `alter table ${table} ${change}`;
  const changes = [
    () =>
      `add ${maybe(0.3, "unique")} key ${maybe(0.3, quote(pick(NAMES)))} (${[part(), ...times(1, part)]}) ${indexOption()}`,
    () => `add key (${part()}) ${indexOption()}`,
    () => `add fulltext (${pick(columns).name}) ${maybe(0.2, "with parser ngram")}`,
    () => `add spatial key (${(columns.find(({ type }) => /geom|point/.test(type)) ?? columns[0]).name})`,
    () => "add key ((id + 1))",
    () =>
      `add g${below(9)} varchar(40) as (${pick(["id * 2", "concat(id, 'é''😀')", `length(${pick(columns).name})`])}) ${pick(["stored", "virtual"])}`,
    () =>
      `add g${below(9)} date as (${(columns.find(({ type }) => type === "date") ?? columns[0]).name} + interval 1 day) stored`,
    () => `add constraint ${quote(`${name} ${below(9)}`)} check (id <> 2) ${maybe(0.3, "not enforced")}`,
    () => `add check (${pick(columns).name} is not null or id < 3)`,
    () =>
      `add p int, add foreign key (p) references ${quote(pick([name, ...earlier]))} (id) ${maybe(0.5, "on delete cascade")}`,
    () =>
      "add f date not null default '2020-01-01', add t date not null default '2021-01-01', add period for span (f, t), add unique (id, span without overlaps)",
    () =>
      `add s timestamp(6) as row start ${maybe(0.5, "invisible")}, add e timestamp(6) as row end, add period for system_time (s, e), add system versioning`,
    () => "add sq bigint default nextval(numbers)",
    () =>
      pick([
        "partition by hash (id) partitions 2",
        "partition by key (id)",
        "partition by range (id) (partition a values less than (2) comment 'low', partition b values less than maxvalue)",
      ]),
    () => `comment ${pick(COMMENTS)}`,
    () => `default charset ${pick(CHARSETS)}`,
    () => pick(OPTIONS).replace(/^with/, "add"),
    () => pick(OPTIONS).replace(/^with/, "add"),
  ];
  const row = (id) =>
    `insert into ${table} (id, ${columns.map(({ name }) => name)}) values (${id}, ${columns.map(({ values, sql }) => (sql.includes("not null") ? "" : maybe(0.15, "null")) || pick(values))})`;
  return [
    `create table ${table} (${key}) ${maybe(0.3, `engine=${pick(ENGINES)}`)}`,
    `create table if not exists ${table} (id int auto_increment primary key)`,
    ...columns.map(({ sql, name, type }) => [
      alter(`add ${sql}`),
      alter(`add ${name} ${type}`),
      alter(`add ${name} varchar(40)`),
    ]),
    ...times(7, () => alter(pick(changes)())),
    maybe(0.4, "set check_constraint_checks = 0"),
    ...times(6, row),
    maybe(0.3, `delete from ${table} where id = 1`),
    "set check_constraint_checks = 1",
    maybe(0.1, `analyze table ${table} update histogram on id`),
  ];
}

function codeOf(random, tables, database) {
  const { pick, maybe, times, below } = random;
  const table = () => quote(pick(tables));
  const text = () => pick([...TEXTS.filter((text) => !text.includes("\\")), "'a;b'"]);
  const makers = [
    (n) =>
      `create ${maybe(0.3, "algorithm=merge")} ${maybe(0.3, "sql security invoker")} view v${n} as select id, ${pick([text(), "_latin1 x'e9'", "_binary x'ff'"])} as c from ${table()} ${maybe(0.3, "where id > 0 with check option")}`,
    (n) => `create view a${n} as select * from v${below(n)}`,
    (n) => `create view b${n} as select f${below(n)}(1) as r`,
    (n) =>
      `create function f${n}(x int) returns varchar(9) deterministic comment ${pick(COMMENTS)} return concat(x, ${text()})`,
    (n) =>
      `create procedure p${n}(in x varchar(5), out y int) ${maybe(0.3, "sql security invoker")} begin /* why */ select ${text()}; set y = 1; end`,
    (n) =>
      `create trigger t${9 - n} ${pick(["before", "after"])} ${pick(["insert", "update"])} on ${table()} for each row set @x = ${text()}`,
    (n) =>
      `create event e${n} on schedule ${pick(["every 1 day starts", "at"])} '2037-01-02 03:04:05' ${maybe(0.5, "on completion preserve disable")} do select ${text()}`,
    (n) =>
      [`create table ${database}.gone (a int)`, `create view broken${n} as select a from gone`, "drop table gone"].join(
        ";",
      ),
  ];
  return times(9, (n) => [
    `set sql_mode = '${pick(MODES)}', time_zone = '${pick(["+00:00", "+05:30", "SYSTEM"])}'`,
    `set names ${pick(CLIENTS)}`,
    pick(makers)(n),
  ]).flat();
}

/** The statements for one database. Of an array of them, the first that the server takes is meant. */
export function generate(seed, database) {
  const random = randomOf(seed);
  const { pick, maybe, below } = random;
  const names = Array.from({ length: 2 + below(3) }, (_, index) => `${maybe(0.25, pick(NAMES))}t${index}`);
  return [
    LAX,
    "set time_zone = '+00:00'",
    maybe(
      0.5,
      `alter database ${database} ${pick([`charset ${pick(["latin1", "utf8mb4", "cp1250"])}`, `collate ${pick(COLLATIONS)}`, "comment 'ours'"])}`,
    ),
    maybe(
      0.5,
      `create sequence numbers ${pick(["", "start with 5 increment by 3 nocache", "increment by -1 minvalue -9 maxvalue 9 cycle", "maxvalue 30"])}`,
    ),
    ...names.flatMap((name, index) => tableOf(random, name, names.slice(0, index))),
    ...codeOf(random, names, database),
  ].filter(Boolean);
}
