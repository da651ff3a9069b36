// What a generated PostgreSQL database is made of. `d` is the draft of postgres-schema.js.
const literal = (text) => `'${text.replaceAll("'", "''")}'`;

function addType(d, sql, values, kind = "type") {
  d.ownTypes.push({ sql, values });
  if (d.below(3) === 0)
    d.ownTypes.push({ sql: `${sql}[]`, values: values.map((value) => `array[${value}]::${sql}[]`) });
  if (kind) d.adorn(`${kind} ${sql}`, "usage");
}

function addIndex(d, table, definition, unique = "") {
  const name = d.name();
  const qualified = table.name.replace(/"([^"]|"")*"$/, () => name);
  d.run(`create ${unique} index ${name} on ${table.name} ${definition}`);
  d.comment(`index ${qualified}`);
  return { name, qualified };
}

function addConstraint(d, table, definition, name = d.name()) {
  d.run(`alter table ${table.name} add constraint ${name} ${definition}`);
  d.comment(`constraint ${name} on ${table.name}`);
}

function addTrigger(d, table, timing = "before update") {
  const [name, routine] = [d.name(), d.qualified()];
  d.run(
    `create function ${routine}() returns trigger language plpgsql as 'begin return null; end'`,
    `create trigger ${name} ${timing} on ${table} for each row execute function ${routine}()`,
  );
  d.comment(`trigger ${name} on ${table}`);
  return name;
}

function addView(d, kind = "view") {
  const [name, table] = [d.qualified(), d.anyTable()];
  const options = kind === "view" ? d.maybe("with (security_barrier)") : d.maybe("with (fillfactor = 60)");
  d.run(
    `create ${kind} ${name} ${options} as select id, label, ${d.call("id")} as more from only ${table.name} ${d.maybe("group by id")}`,
  );
  d.adorn(`${kind} ${name}`, "select", "select (id)");
  d.comment(`column ${name}.label`);
  return name;
}

const switched = (d) => d.pick(["disable", "enable always", "enable replica", "enable"]);
const sequenceOptions = (d) =>
  d.pick([
    "",
    "start 5 minvalue -9 maxvalue 99 cache 3 cycle",
    "increment -2",
    "increment 7 start 100",
    "minvalue 0 start 0",
  ]);

const TYPES = {
  schema(d) {
    const name = d.name();
    d.run(`create schema ${name}`);
    d.adorn(`schema ${name}`, "usage", "create");
    if (d.below(4)) d.schemas.push(`${name}.`);
  },
  enum(d) {
    const name = d.qualified();
    d.run(`create type ${name} as enum ('b', 'it''s', '')`, `alter type ${name} add value 'a' before 'b'`);
    addType(d, name, ["'a'", "'it''s'", "''"]);
    const cast = `cast (${name} as int)`;
    d.run(
      `create ${cast} ${d.pick(["with inout", `with function ${d.function(name, "int", "select 1")} as assignment`])}`,
    );
    d.comment(cast);
  },
  composite(d) {
    const [name, { sql, values }] = [d.qualified(), d.type()];
    d.run(`create type ${name} as (id int, v ${sql})`);
    d.comment(`column ${name}.v`);
    addType(d, name, [`row(1, ${d.pick(values)})::${name}`, `row(null, null)::${name}`]);
    if (d.below(2)) return;
    const table = d.qualified();
    d.run(`create table ${table} of ${name} (id primary key)`, `insert into ${table} values (1, ${d.pick(values)})`);
  },
  range(d) {
    const name = d.qualified();
    const options = d.pick([
      `float8, subtype_diff = ${d.function("float8, float8", "float8", "select $1 - $2")}`,
      `text, collation = "C", subtype_opclass = text_pattern_ops`,
      `int, multirange_type_name = ${d.qualified()}`,
    ]);
    d.run(`create type ${name} as range (subtype = ${options})`);
    addType(d, name, ["'[1,2)'", "'empty'"]);
  },
  domain(d) {
    const [name, check, table] = [d.qualified(), d.name(), d.qualified()];
    d.run(`create domain ${name} as int ${d.maybe("default 4")} constraint ${check} check (${d.call("value")} >= 0)`);
    d.comment(`constraint ${check} on domain ${name}`);
    d.run(`create table ${table} (v ${name})`, `insert into ${table} values (1), (50)`);
    d.run(d.maybe(`alter domain ${name} add constraint ${d.name()} check (value < 9) not valid`));
    d.run(d.maybe(`alter domain ${name} set not null`, 4));
    d.adorn(`domain ${name}`, "usage");
    // pg_dump prints a default of such a domain inside its table or apart from it, as the OIDs have it.
    const [holder, column] = [d.table().name, d.name()];
    d.run(
      `alter table ${holder} add ${column} ${name} default 2`,
      `alter table ${holder} alter ${column} drop default`,
    );
  },
  "domain on any type"(d) {
    const [name, { sql, values }] = [d.qualified(), d.type()];
    d.run(`create domain ${name} as ${sql} check (value::text <> 'never')`);
    addType(d, name, values, "domain");
  },
  "row type"(d) {
    const { name } = d.table({ isShared: false });
    const view = addView(d);
    addType(d, view, [`row(1, 'a', 2)::${view}`], "");
    const holder = d.qualified();
    d.run(
      `create table ${holder} (id int primary key, whole ${name})`,
      `insert into ${holder} select id, t from ${name} t`,
    );
    d.run(d.maybe(`alter table ${name} add foreign key (id) references ${holder} not valid`));
  },
  collation(d) {
    const name = d.qualified();
    d.run(
      `create collation ${name} ${d.pick([`from "C"`, d.version < 18 ? "(locale = 'POSIX')" : "(provider = icu, locale = 'de-u-co-phonebk')"])}`,
    );
    d.adorn(`collation ${name}`);
    d.ownTypes.push({ sql: `text collate ${name}`, values: ["'ä'"] });
    addIndex(d, d.anyTable(), `(label collate ${name} desc nulls last)`);
  },
  extension(d) {
    const schema = d.pick(d.schemas);
    const [name, use] = d.pick([
      ["citext", () => addType(d, `${schema}citext`, ["'Aa'"], "")],
      ["hstore", () => addType(d, `${schema}hstore`, ["'a=>NULL'"], "")],
      ["pg_trgm", () => addIndex(d, d.anyTable(), `using gin (label ${schema}gin_trgm_ops)`)],
    ]);
    if (d.statements.some((sql) => sql.startsWith(`create extension ${name}`))) return;
    d.run(`create extension ${name} schema ${schema.slice(0, -1) || "public"}`);
    d.comment(`extension ${name}`);
    use();
  },
  "text search"(d) {
    const [dictionary, name] = [d.qualified(), d.qualified()];
    d.run(
      `create text search dictionary ${dictionary} (template = snowball, language = german, stopwords = german)`,
      `create text search configuration ${name} (copy = french)`,
      `alter text search configuration ${name} alter mapping for word, asciiword with ${dictionary}, simple`,
      `alter table ${d.anyTable().name} add ${d.name()} tsvector generated always as (to_tsvector(${literal(name)}, label)) stored`,
    );
    d.adorn(`text search dictionary ${dictionary}`);
    d.adorn(`text search configuration ${name}`);
    addIndex(d, d.anyTable(), `using gin (to_tsvector(${literal(name)}, label))`);
  },
};

const ROUTINES = {
  function(d) {
    const body = `${d.pick(["select", "return"])} ${d.call("$1")}`;
    d.functions.push(d.function("int", "int", body));
  },
  "function that reads"(d) {
    const from = d.pick([
      () => d.table({ isShared: false }).name,
      () => addView(d),
      () => addView(d, "materialized view"),
    ])();
    const query = `select count(*)::int * 0 + 1 / least(count(*), 1)::int from ${from}`;
    d.functions.push(d.function("int", "int", d.pick([query, `begin atomic ${query}; end`])));
  },
  "function of a row"(d) {
    const table = d.anyTable();
    const name = d.function(table.name, "int", "select $1.id");
    const self = table.name.match(/"([^"]|"")*"$/)[0];
    addConstraint(d, table, `check (${name}(${self}.*) > 0)`);
    d.function(
      "",
      `setof ${table.name}`,
      `select * from ${table.name}`,
      "stable security definer set work_mem = '9MB'",
    );
  },
  aggregate(d) {
    const [name, step] = [d.qualified(), d.function("int, int", "int", "select $1 + $2", "strict")];
    const [parameters, options] = d.pick([
      [
        "int",
        `sfunc = ${step}, stype = int, initcond = '0', msfunc = ${step}, minvfunc = int4mi, mstype = int, sortop = <, parallel = safe`,
      ],
      ["*", "sfunc = int8inc, stype = int8, initcond = '0', finalfunc = int8abs, finalfunc_modify = shareable"],
      [
        "float8 order by anyelement",
        "sfunc = ordered_set_transition, stype = internal, finalfunc = percentile_disc_final, finalfunc_extra",
      ],
    ]);
    d.run(`create aggregate ${name}(${parameters}) (${options})`);
    d.adorn(`aggregate ${name}(${parameters})`);
  },
  procedure(d) {
    const name = d.qualified();
    d.run(`create procedure ${name}(inout a int, b text default 'x;') language plpgsql as 'begin a := 1; end'`);
    d.adorn(`procedure ${name}`, "execute");
  },
  "operator class"(d) {
    const [schema, name, family] = [d.pick(d.schemas), d.qualified(), d.qualified()];
    const mark = `#${[...d.statements.length.toString(3)].map((digit) => "~@^"[digit]).join("")}`;
    const operators = ["<", "<=", "=", ">=", ">"].map((sign) => {
      const operator = `${schema}${mark}${sign}`;
      const other = (name) => `operator(${schema || "public."}${mark}${name})`;
      const more =
        {
          "<": `, commutator = ${other(">")}, negator = ${other("!")}, restrict = scalarltsel`,
          ">": `, commutator = ${other("<")}`,
        }[sign] ?? "";
      d.run(
        `create operator ${operator} (function = ${d.function("int, int", "bool", `select $2 ${sign} $1`)}, leftarg = int, rightarg = int${more})`,
      );
      d.adorn(`operator ${operator} (int, int)`);
      return operator;
    });
    d.run(
      `create operator family ${family} using btree`,
      `create operator class ${name} for type int using btree ${d.maybe(`family ${family}`)} as ${operators.map((operator, at) => `operator ${at + 1} ${operator}`)},
        function 1 ${d.function("int, int", "int", "select btint4cmp($2, $1)")}(int, int)`,
      `alter operator family ${family} using btree add operator 1 < (int, bigint), function 1 btint48cmp(int, bigint)`,
    );
    d.adorn(`operator class ${name} using btree`);
    addIndex(d, d.anyTable(), `(id ${name})`, d.maybe("unique"));
    addConstraint(d, d.anyTable(), `check (id operator(${operators[0]}) -1)`);
  },
};

const TABLES = {
  rules(d) {
    const table = d.anyTable();
    addConstraint(d, table, `check (${d.call("id")} >= 0) ${d.maybe("no inherit", 4)}`);
    addConstraint(
      d,
      table,
      d.pick([
        "check (id < 0) not valid",
        "check (now() > '2000-01-01')",
        "unique (id, label) with (fillfactor = 50) deferrable",
      ]),
    );
    addConstraint(d, table, `exclude (id with =) where (${d.call("id")} > 1)`);
    addIndex(d, table, `(${d.call("id")}) include (label) where id > 1`);
    d.run(`alter table ${table.name} add ${d.name()} int default ${d.call("3")}`);
  },
  "generated columns"(d) {
    const name = d.qualified();
    d.run(
      `alter table ${d.table().name} add ${d.name()} int generated always as (${d.call("id")}) stored`,
      `create table ${name} (${d.maybe("one int generated always as (1) stored")})`,
      `insert into ${name} select from generate_series(1, ${d.below(3)})`,
    );
    d.adorn(`table ${name}`, "select");
    if (d.version < 18) return;
    const table = d.table({ isShared: false }).name;
    d.run(`alter table ${table} add ${d.name()} int generated always as (6 / (id - ${d.pick([0, 3])})) virtual`);
  },
  "foreign key"(d) {
    const [child, parent] = [d.anyTable(), d.anyTable()];
    if (!parent.unlogged)
      addConstraint(
        d,
        child,
        `foreign key (id) references ${parent.name} ${d.pick(["on delete cascade", "match full deferrable"])} not valid`,
      );
  },
  identity(d) {
    const [table, column] = [d.anyTable().name, d.name()];
    const named = d.maybe(`sequence name ${table.replace(/"([^"]|"")*"$/, () => d.name())}`);
    const options = `${named} ${sequenceOptions(d)}`.trim();
    d.run(
      `alter table ${table} add ${column} ${d.pick(["smallint", "bigint"])} generated ${d.pick(["always", "by default"])} as identity ${options && `(${options})`}`,
    );
    d.run(d.maybe(`alter table ${table} alter ${column} restart`, 4));
  },
  sequence(d) {
    const [name, table] = [d.qualified(), d.anyTable().name];
    d.run(
      `create ${d.maybe("unlogged", 3)} sequence ${name} ${d.maybe("as smallint")} ${sequenceOptions(d)}`,
      d.maybe(`select nextval(${literal(name)})`),
    );
    d.adorn(`sequence ${name}`, "usage", "select");
    d.run(
      `alter table ${table} add ${d.name()} ${d.pick(["bigserial", `text default 'n' || nextval(${literal(name)})`, `int default nextval(${literal(name)})`])}`,
    );
    const [owner, owned] = [d.name(), d.name()];
    d.run(`create table ${owner} (a int)`, `create sequence ${owned} owned by ${owner}.a`);
  },
  settings(d) {
    const table = d.anyTable();
    const { name, qualified } = addIndex(d, table, "(id)", "unique");
    const actions = [
      `replica identity ${d.pick(["full", "nothing", `using index ${name}`])}`,
      `cluster on ${name}`,
      "set (fillfactor = 70, toast.autovacuum_enabled = false)",
      `alter label set storage ${d.pick(["external", "main"])}`,
      "alter label set compression pglz",
      "alter id set statistics 5",
      "alter id set (n_distinct = -1)",
    ];
    d.run(
      ...actions.map((action) => d.maybe(`alter table ${table.name} ${action}`)),
      d.maybe(`alter index ${qualified} set (fillfactor = 55)`),
    );
    d.run(`alter index ${addIndex(d, table, "((id + 1))").qualified} alter 1 set statistics 9`);
    d.comment(`column ${table.name}.label`);
    const statistics = d.qualified();
    d.run(
      `create statistics ${statistics} ${d.maybe("(ndistinct)")} on id, label from ${table.name}`,
      d.maybe(`alter statistics ${statistics} set statistics 3`),
    );
    d.adorn(`statistics ${statistics}`);
  },
  partitions(d) {
    const [low, high, leaf] = [d.qualified(), d.qualified(), d.qualified()];
    const beforeRows = ({ name }) =>
      d.run(
        `create table ${low} (like ${name} ${d.maybe("including defaults")})`,
        d.maybe(`alter table ${low} add constraint ${d.name()} primary key (id)`),
        `alter table ${name} attach partition ${low} for values from (minvalue) to (5)`,
        `create table ${high} partition of ${name} default partition by hash (id)`,
        `create ${d.maybe("unlogged", 3)} table ${leaf} partition of ${high} for values with (modulus 1, remainder 0) ${d.maybe("with (fillfactor = 80)")}`,
      );
    const table = d.table({ suffix: `partition by range (id)`, beforeRows, isShared: false });
    const part = { name: d.pick([low, high, leaf]) };
    if (d.below(2)) addIndex(d, part, "(label)");
    addIndex(d, table, "(label)");
    addIndex(d, table, `(${d.call("id")})`);
    addIndex(d, part, "(id, label)");
    addConstraint(d, table, `check (${d.call("id")} >= 0)`);
    addConstraint(d, part, "check (id <> 77)");
    const trigger = addTrigger(d, table.name, "after update");
    d.run(
      `update ${table.name} set label = 'x' where label is null`,
      d.maybe(`alter table ${table.name} alter label set default ${d.call("1")}::text`),
      d.maybe(`alter table ${part.name} alter label set not null`),
      d.maybe(`alter table only ${part.name} alter label ${d.pick(["set default 'own'", "drop default"])}`),
      d.maybe(`alter table ${table.name} ${switched(d)} trigger ${trigger}`),
      d.maybe(`alter table ${d.pick([low, leaf])} ${switched(d)} trigger ${trigger}`),
      d.maybe(`alter table ${low} replica identity full`),
      d.maybe(`alter table ${table.name} alter label set storage main`, 4),
    );
    d.adorn(`table ${part.name}`, "select");
    d.comment(`column ${part.name}.id`);
  },
  inheritance(d) {
    const [parent, other, child, grandchild] = [
      d.table({ isShared: false }),
      d.qualified(),
      d.qualified(),
      d.qualified(),
    ];
    d.run(
      `create table ${other} (label text default 'o', extra int not null default 1 check (extra > 0))`,
      `create table ${child} (own int ${d.maybe(", id int")}) inherits (${parent.name} ${d.maybe(`, ${other}`)})`,
      `create table ${grandchild} () inherits (${child})`,
      `insert into ${child} select * from only ${parent.name}`,
      d.maybe(`alter table only ${child} alter label ${d.pick(["set default 'c'", "drop default"])}`),
      d.maybe(`alter table ${grandchild} alter label set not null`),
    );
    addConstraint(d, parent, d.pick(["check (id < 0) not valid", `check (${d.call("id")} >= 0)`, "check (id > 0)"]));
    if (d.below(4)) return;
    d.run(`alter table ${parent.name} add ${d.name()} int`);
    for (const name of [child, grandchild]) d.lost(name);
  },
};

const ATTACHED = {
  view(d) {
    const name = addView(d);
    d.run(
      d.maybe(`alter view ${name} alter label set default ${d.text()}`),
      `create view ${d.qualified()} as select * from ${name}`,
    );
    addTrigger(d, name, "instead of insert");
  },
  "materialized view"(d) {
    const name = addView(d, "materialized view");
    d.run(`alter materialized view ${name} cluster on ${addIndex(d, { name }, "(id)", "unique").name}`);
    d.run(`create materialized view ${d.qualified()} as select * from ${name} ${d.maybe("with no data")}`);
  },
  "triggers, rules and policies"(d) {
    const [{ name }, rule, policy] = [d.anyTable(), d.name(), d.name()];
    d.run(
      `alter table ${name} ${switched(d)} trigger ${addTrigger(d, name, "before insert")}`,
      `create rule ${rule} as on delete to ${name} do instead nothing`,
      `alter table ${name} ${switched(d)} rule ${rule}`,
      `create policy ${policy} on ${name} ${d.maybe("as restrictive")} for update to ${d.pick([...d.roles, "public"])} using (${d.call("id")} > 0) with check (true)`,
    );
    d.comment(`rule ${rule} on ${name}`);
    d.comment(`policy ${policy} on ${name}`);
    const secured = d.table({ isShared: false }).name;
    d.run(
      d.maybe(`alter table ${secured} enable row level security`),
      d.maybe(`alter table ${secured} force row level security`),
    );
  },
  publication(d) {
    const [name, table] = [d.name(), d.anyTable()];
    const what = d.pick([
      `table ${table.name}`,
      `table ${table.name} (id, label) where (id > 1)`,
      "tables in schema public",
      "all tables",
    ]);
    if (!table.unlogged)
      d.run(
        `create publication ${name} for ${what} with (publish = 'insert, truncate' ${d.maybe(", publish_via_partition_root")})`,
        `comment on publication ${name} is 'p'`,
      );
  },
  grants(d) {
    const [first, second] = d.roles;
    for (let count = 0; count < 6; count++) {
      const [what, ...rights] = d.pick(d.grantable);
      const right = d.pick(rights);
      d.run(
        d.pick([
          `grant ${right} on ${what} to ${d.pick([first, second, "public"])}`,
          `revoke all on ${what} from public`,
          `revoke ${right} on ${what} from current_user`,
        ]),
      );
    }
    const name = d.name();
    d.run(
      `create table ${name} (a int); grant usage on schema public to ${first}; grant select, update (a) on ${name} to ${first} with grant option;
        set role ${first}; grant select, update (a) on ${name} to ${second}; reset role`,
    );
  },
  "default privileges"(d) {
    const schema = d.maybe(`in schema ${d.pick(d.schemas).slice(0, -1) || "public"}`);
    const change = d.pick([
      `grant select on tables to ${d.roles[1]}`,
      "revoke execute on functions from public",
      `grant usage on sequences to ${d.roles[1]} with grant option`,
    ]);
    d.run(`alter default privileges ${d.maybe(`for role ${d.roles[0]}`)} ${schema} ${change}`);
  },
};

const NOT_CARRIED = {
  "foreign table"(d) {
    const [wrapper, server, table, view] = [d.name(), d.name(), d.qualified(), d.qualified()].map((name) =>
      d.lost(name),
    );
    d.run(
      `create foreign data wrapper ${wrapper}; create server ${server} foreign data wrapper ${wrapper}; create user mapping for public server ${server}`,
      `create foreign table ${table} (a int default 1) server ${server}; create view ${view} as select * from ${table}`,
    );
  },
  "access method"(d) {
    const [method, family, index] = [d.name(), d.qualified(), d.name()].map((name) => d.lost(name));
    d.run(
      `create access method ${method} type index handler hashhandler`,
      `create operator class ${family} default for type int using ${method} as operator 1 =, function 1 hashint4(int)`,
      `create index ${index} on ${d.anyTable().name} using ${method} (id)`,
    );
  },
  "stale check"(d) {
    const [limits, table] = [d.qualified(), d.table({ isShared: false })];
    d.run(`create table ${limits} as select 99 as most`);
    addConstraint(
      d,
      table,
      `check (id < ${d.function("", "int", `select most from ${limits}`, "stable")}())`,
      d.lost(d.name()),
    );
    d.run(`update ${limits} set most = 0`, `alter table ${table.name} owner to current_user`);
  },
  others(d) {
    const name = d.lost(d.name());
    d.run(
      d.pick([
        `create conversion ${name} for 'LATIN1' to 'UTF8' from iso8859_1_to_utf8`,
        `create text search template ${name} (lexize = dsimple_lexize)`,
        `create function ${name}() returns event_trigger language plpgsql as 'begin end'; create event trigger ${name} on sql_drop execute function ${name}()`,
        `create language ${name} handler plpgsql_call_handler; create function ${d.lost(d.name())}() returns int language ${name} as 'begin return 1; end'`,
      ]),
    );
  },
};

export const FEATURES = { ...TYPES, ...ROUTINES, ...TABLES, ...ATTACHED, ...NOT_CARRIED };
