const OWN = (column) => `${column}::regnamespace::text !~ '^(pg_|information_schema)'`;
const DEFINITIONS = {
  columns: `select attrelid::regclass::text, attname, format_type(atttypid, atttypmod), attnotnull, attgenerated, attidentity,
      attcollation::regcollation::text, pg_get_expr(adbin, adrelid)
    from pg_attribute join pg_class c on c.oid = attrelid left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
    where relkind in ('r', 'p') and attnum > 0 and ${OWN("relnamespace")} order by 1, attnum`,
  tables: `select oid::regclass::text, relkind, relpersistence, reloptions, pg_get_expr(relpartbound, oid),
      array(select inhparent::regclass::text from pg_inherits where inhrelid = oid)
    from pg_class where relkind in ('r', 'p', 'm') and ${OWN("relnamespace")} order by 1`,
  constraints: `select conrelid::regclass::text, conname, pg_get_constraintdef(oid) from pg_constraint
    where ${OWN("connamespace")} order by 1, 2`,
  indexes: "select indexdef from pg_indexes where schemaname <> 'pg_catalog' order by 1",
  triggers: "select pg_get_triggerdef(oid), tgenabled from pg_trigger where not tgisinternal order by 1",
  collations: `select to_jsonb(c) - 'oid' - 'collnamespace' from pg_collation c where ${OWN("collnamespace")} order by 1`,
  statistics: "select pg_get_statisticsobjdef(oid) from pg_statistic_ext order by 1",
};

/** What the server itself says of a database's definitions, and the rows of each table. */
export async function contentOf(db) {
  const content = {};
  for (const [name, sql] of Object.entries(DEFINITIONS)) content[name] = await db.rows(sql);
  return { ...content, rows: await rowsOf(db, await db.tables()) };
}

export async function rowsOf(db, tables) {
  const rows = {};
  for (const table of tables) rows[table] = await db.rows(`select t::text from ${table} t order by 1`);
  return rows;
}
