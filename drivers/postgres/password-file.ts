import { readFile, stat } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { printable } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";

const FIELD = String.raw`((?:\\.|[^:\\])*)`;
const ENTRY = new RegExp(`^(?!#)${Array(5).fill(FIELD).join(":")}`);
const OTHERS_MAY_USE = 0o077;
const IS_WINDOWS = process.platform === "win32";

export interface Login {
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly user: string;
}

/** The password of the first line that matches. A socket goes by its folder and by `localhost`. */
export async function passwordFromFile({ host, port, database, user }: Login, path = usualPath()): Promise<string> {
  const missing = (remedy: string): DatabaseError =>
    new DatabaseError("connection", undefined, "the server asks for a password", { remedy: printable(remedy) });
  const status = await stat(path).catch(() => undefined);
  if (status?.isFile() && !IS_WINDOWS && (status.mode & OTHERS_MAY_USE) !== 0)
    throw missing(`${path} is not used while others have access to it. Run chmod 600 on it.`);
  const text = status?.isFile() ? await readFile(path, "utf8").catch(() => "") : "";
  const wanted = [host.startsWith("/") ? [host, "localhost"] : [host], [String(port)], [database], [user]];
  for (const line of text.split(/\r?\n/)) {
    const fields = ENTRY.exec(line)?.slice(1);
    if (fields && wanted.every((values, index) => fields[index] === "*" || values.includes(unescaped(fields[index]))))
      return unescaped(fields[4]);
  }
  throw missing("Put it in the URL, in PGPASSWORD or in ~/.pgpass.");
}

function usualPath(): string {
  return IS_WINDOWS ? join(process.env.APPDATA ?? "", "postgresql", "pgpass.conf") : join(homedir(), ".pgpass");
}

function unescaped(field: string): string {
  return field.replace(/\\(.)/g, "$1");
}
