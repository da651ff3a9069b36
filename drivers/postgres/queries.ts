import { type DatabaseError, orRefusal } from "../../src/database/database-error.js";

export type TextRow = (string | null)[];

/** What the catalog's readers need of a connection, whichever client it goes through. */
export interface Queries {
  /** Runs one statement with `$1` for its first value. The rows are in the server's own text. */
  run(sql: string, ...values: (string | null)[]): Promise<{ rows: TextRow[] }>;
}

/** The rows of a query as objects, in the types that JSON gives them. */
export async function records<Row>(session: Queries, sql: string, ...values: (string | null)[]): Promise<Row[]> {
  const { rows } = await session.run(`SELECT row_to_json(record) FROM (${sql}) record`, ...values);
  return rows.map(([json]) => JSON.parse(json ?? ""));
}

/** The rows of a query that may fail, or the server's refusal, which leaves the transaction as it was. */
export async function attempt(session: Queries, sql: string): Promise<TextRow[] | DatabaseError> {
  await session.run("SAVEPOINT rowhaul_attempt");
  const result = await orRefusal(session.run(sql).then(({ rows }) => rows));
  await session.run("ROLLBACK TO SAVEPOINT rowhaul_attempt");
  await session.run("RELEASE SAVEPOINT rowhaul_attempt");
  return result;
}

/**
 * Has the server qualify every name outside the default schema, as another database, with another search path, needs
 * it. Outside a transaction it changes nothing.
 */
export async function withPlainPath<T>(session: Queries, work: () => Promise<T>): Promise<T> {
  const [[path]] = (
    await session.run(
      "SELECT CASE WHEN cardinality(current_schemas(false)) > 1 THEN current_setting('search_path') END",
    )
  ).rows;
  if (path === null) return work();
  await session.run("SELECT set_config('search_path', quote_ident(current_schema()), true)");
  const result = await work();
  await session.run("SELECT set_config('search_path', $1, true)", path);
  return result;
}
