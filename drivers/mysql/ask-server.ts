import { Server } from "./server.js";

/** A server runs only the comments that are for its flavour and its version. */
const FACTS = `SELECT VERSION(), @@lower_case_table_names, @@local_infile, @@max_allowed_packet,
  0 /*!80013 OR @@sql_require_primary_key */ /*!80030 OR @@sql_generate_invisible_primary_key */ /*M!100100 OR @@innodb_force_primary_key */,
  0 /*!50708 OR JSON_EXTRACT('921.4057281326509', '$') = 921.4057281326509e0 */`;

/** Finds out what a server is and has. Only a load needs its collations. */
export async function askServer(rows: (sql: string) => Promise<unknown[][]>, isLoad: boolean): Promise<Server> {
  const [[banner, ...facts]] = await rows(FACTS);
  const [tableCase, localFiles, packetBytes, primaryKeys, jsonDoubles] = facts.map(Number);
  const collations = isLoad ? await rows("SELECT collation_name FROM information_schema.collations") : undefined;
  return new Server(String(banner), {
    collations: collations && new Set(collations.map(([name]) => String(name))),
    ignoresTableCase: tableCase !== 0,
    takesLocalFiles: localFiles !== 0,
    requiresPrimaryKeys: primaryKeys !== 0,
    parsesJsonDoubles: jsonDoubles !== 0,
    packetBytes,
  });
}
