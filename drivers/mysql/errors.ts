import { codeOf, messageOf, printable, RowhaulError } from "../../src/base/error.js";
import { DatabaseError, type DatabaseErrorKind } from "../../src/database/database-error.js";
import { LOCK_REMEDY } from "../../src/database/lock-watch.js";

const KINDS: readonly (readonly [numbers: readonly number[], DatabaseErrorKind, remedy?: string])[] = [
  [[1022, 1062, 1169, 1586], "unique"],
  [[1216, 1217, 1451, 1452], "foreign-key"],
  [[1048, 1263, 1364], "not-null"],
  [[1644, 3819, 4025], "check"],
  [
    [
      1264, 1265, 1292, 1366, 1367, 1406, 1416, 1690, 1300, 3037, 3140, 3157, 3643, 3751, 3752, 3854, 3903, 3904, 3905,
      3906, 3907, 3988, 6136, 6138,
    ],
    "range",
  ],
  [[1419], "permission", "Have the server's log_bin_trust_function_creators turned on, or connect as another user."],
  [[1173, 3750], "other", "Give the table a primary key, or create it first."],
  [[1153, 1256, 1260, 1301], "range", "Raise the server's max_allowed_packet."],
  [[1931], "range", "Raise the limit that the server names."],
  [[1064, 1065, 1149], "syntax"],
  [[1051, 1054, 1146, 1305], "missing"],
  [[1044, 1142, 1143, 1227, 1290, 1370, 1792], "permission"],
  [[1205], "busy", LOCK_REMEDY],
  [[1213], "busy"],
  [[1049], "connection", "Check the name, or create the database."],
  [[1040, 1045, 1053, 1130, 1698, 1927, 4031], "connection"],
];

/** An error or a warning of the server, by its number. */
export function serverError(number: number, message: string, cause?: unknown): DatabaseError {
  const [, kind = "other", remedy] = KINDS.find(([numbers]) => numbers.includes(number)) ?? [];
  const column = /column (?:'(.*?)'|`.*`\.`(.*?)`)(?: at row| cannot|\. The SRID)/i
    .exec(message)
    ?.slice(1)
    .find(Boolean);
  // The server counts the rows of one statement, which are not the user's.
  const problem = printable(
    message
      .replace(/ at row \d+$/, "")
      .replace(/`[^`]*`\.`_rowhaul_\w+`\.|_rowhaul_\w+\./, "")
      .replace(/\s*\n\s*/g, " "),
  );
  const [, right] = /^([A-Z, ]+) command denied .*_rowhaul_/.exec(message) ?? [];
  const advice = right
    ? `Grant ${right} on the whole database, because new tables are made under hidden names.`
    : remedy;
  return new DatabaseError(kind, String(number), problem, { remedy: advice, cause, place: { column } });
}

export function mysqlError(error: unknown): RowhaulError {
  if (error instanceof RowhaulError) return error;
  if (error instanceof Error && "sqlMessage" in error && "errno" in error)
    return serverError(Number(error.errno), error.message, error);
  if (codeOf(error) === "PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED") {
    const problem = "without TLS, the login needs the server's public key to protect the password";
    const remedy = `Use TLS, or add server-public-key-path=FILE to the URL. On a network that you trust, get-server-public-key=true asks the server for it.`;
    return new DatabaseError("connection", codeOf(error), problem, { remedy });
  }
  return new DatabaseError("connection", codeOf(error), `the connection failed (${messageOf(error)})`, {
    cause: error,
  });
}
