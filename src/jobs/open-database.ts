import { type Database, openSession } from "../database/binding/database.js";
import { connect, type DatabaseOptions, parseAddress } from "../registry/drivers.js";

/** Connects to a database by its URL or options. `login` overrides the user and password. */
export async function openDatabase(
  database: string | DatabaseOptions,
  login: Pick<DatabaseOptions, "user" | "password"> = {},
): Promise<Database> {
  const given = parseAddress(database);
  const address = { ...given, user: login.user || given.user, password: login.password || given.password };
  return openSession(() => connect(address, { purpose: "session" }));
}
