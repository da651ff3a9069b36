/** What a MySQL or MariaDB server itself says of a database's tables and code, without the database's name. */
export async function definitionsOf(db) {
  const objects = await db.rows(`
    select if(table_type = 'VIEW', 'view', 'table'), table_name from information_schema.tables where table_schema = database()
    union all select 'trigger', trigger_name from information_schema.triggers where trigger_schema = database()
    union all select routine_type, routine_name from information_schema.routines where routine_schema = database()`);
  const definitions = {};
  for (const [kind, name] of objects) {
    const [row] = await db.rows(`set sql_mode = ''; show create ${kind} \`${name}\``);
    definitions[`${kind} ${name}`] = row
      .find((text) => text.startsWith("CREATE"))
      .replace(/DEFINER=\S+ |t_[\da-f]{12}|;$|[`"]/g, "")
      .replace(/ on /, " ON ");
  }
  return definitions;
}

/** Tables with what MySQL 8 has and MariaDB 10 lacks. */
export const MYSQL_TABLES = `
  create table made (id int primary key, face text default ('😀'''), plain varchar(9) default '🙂', raw blob default (x'ff00'),
    tags json default (json_array()), token binary(16) default (uuid_to_bin(uuid())), day date default (curdate() + interval 1 day),
    hid int default 3 invisible, size varchar(9) check (size in ('men''s', 'all')), constraint few check (id < 5) not enforced);
  create table word (s varchar(40) collate utf8mb4_0900_as_cs, n int, de varchar(9) collate utf8mb4_de_pb_0900_ai_ci, body text,
    tags json, primary key (s(10), n desc), key folded ((lower(s))), key spare (n) comment 'it''s' invisible,
    key tagged ((cast(tags as unsigned array))), fulltext key grams (body) with parser ngram);
  create table place (id int primary key, at point not null srid 4326, spatial key (at));
  set restrict_fk_on_non_standard_key = 0; create table note (n int, constraint about foreign key (n) references place (id));
  create table kind (n int, key (n)); create table sort (n int, constraint loose foreign key (n) references kind (n));
  set sql_generate_invisible_primary_key = on; create table unkeyed (a int);
  create table keyed (id int primary key, j json default (cast('{}' as json)), twice int as (2 * id) stored not null,
    constraint listed check (1 member of (j -> '$.a')));
  insert into keyed (id, j) values (1, json_object('a', json_array(1), 'price', 19.90, 'none', 0.00));
  create table hashed (a varchar(9), h binary(32) as (unhex(sha2(a, 256))) stored primary key);
  insert into made (id, size) values (1, 'men''s'), (7, null); insert into unkeyed values (5);
  insert into word values ('a', 1, 'ä', 'text', '[1, 2]'), ('A', 1, null, null, null), ('a ', 1, null, null, null);
  insert into place values (1, st_srid(point(13, 52), 4326))`;
