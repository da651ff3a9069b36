import { createDecipheriv } from "node:crypto";
import { access, constants, readdir, readFile, stat } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { printable, RowhaulError } from "../../src/base/error.js";
import type { ConnectOptions } from "../../src/database/driver.js";

/** A line of an option file. */
export interface Entry {
  /** In lower case. */
  readonly group: string;
  readonly name: string;
  readonly value: string | undefined;
  readonly source: string;
  /** Anyone may change its file. */
  readonly isUnsafe?: boolean;
}

export type Notify = ConnectOptions["onNotice"];

const DEEPEST_INCLUDE = 10;
const WORLD_WRITABLE = 0o002;
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", b: "\b", s: " ", '"': '"', "'": "'", "\\": "\\" };
const BEFORE_COMMENT = /^(?:[^#"']|"(?:\\.|[^"\\])*(?:"|\\?$)|'(?:\\.|[^'\\])*(?:'|\\?$))*/;

/** The entries of a file and of those it includes. Like the clients, it passes over a file that it cannot read. */
export async function readOptionFile(path: string, notify?: Notify, depth = 0): Promise<Entry[]> {
  const status = await stat(path).catch(() => undefined);
  if (!status?.isFile() || depth > DEEPEST_INCLUDE) return [];
  const entries = await parse(await readFile(path, "utf8").catch(() => ""), path, depth, notify);
  const isUnsafe = process.platform !== "win32" && (status.mode & WORLD_WRITABLE) !== 0;
  return isUnsafe ? entries.map((entry) => ({ ...entry, isUnsafe })) : entries;
}

/** The file of mysql_config_editor: four unused bytes, the key, and then each line encrypted after its length. */
export async function readLoginFile(path: string): Promise<Entry[]> {
  const bytes = await readFile(path).catch(() => Buffer.alloc(0));
  const key = Buffer.alloc(16);
  for (const [index, byte] of bytes.subarray(4, 24).entries()) key[index % key.length] ^= byte;
  const lines: Buffer[] = [];
  try {
    for (let at = 24; at < bytes.length; ) {
      const end = at + 4 + bytes.readUInt32LE(at);
      const cipher = createDecipheriv("aes-128-ecb", key, null);
      lines.push(cipher.update(bytes.subarray(at + 4, end)), cipher.final());
      at = end;
    }
  } catch (cause) {
    const remedy = "Make it again with mysql_config_editor, or remove it.";
    throw new RowhaulError("USAGE", "the login file is damaged", remedy, { place: { path: [path] }, cause });
  }
  return parse(String(Buffer.concat(lines)), path, DEEPEST_INCLUDE);
}

async function parse(text: string, path: string, depth: number, notify?: Notify): Promise<Entry[]> {
  const entries: Entry[] = [];
  let group = "";
  for (const [index, written] of text.split("\n").entries()) {
    const line = written.trim();
    const [, directive, included] = /^!\s*(include|includedir)\s+(.*)$/.exec(line) ?? [];
    if (directive) {
      const named = fromHome(included);
      await access(named, constants.R_OK).catch(() =>
        notify?.(printable(`${path}, line ${index + 1}: ${named} cannot be read, so its options are passed over`)),
      );
      for (const file of directive === "include" ? [named] : await filesIn(named))
        entries.push(...(await readOptionFile(file, notify, depth + 1)));
    } else if (line.startsWith("[")) {
      group = line.slice(1).split("]")[0].trim().toLowerCase();
    } else if (!/^([#;!]|$)/.test(line)) {
      const [, name, value] = /^([^=]*)(?:=(.*))?$/s.exec(BEFORE_COMMENT.exec(line)?.[0] ?? "") ?? [];
      entries.push({ group, name: name.trim(), value: value && unquoted(value), source: `${path}, line ${index + 1}` });
    }
  }
  return entries;
}

export function fromHome(path: string): string {
  return path.startsWith("~/") ? join(homedir(), path.slice(2)) : path;
}

async function filesIn(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch(() => []);
  return names.flatMap((name) => (name.endsWith(".cnf") ? join(folder, name) : [])).sort();
}

function unquoted(value: string): string {
  const bare = value.trim().replace(/^(["'])(.*)\1$/s, "$2");
  return bare.replace(/\\(.)/g, (whole, letter: string) => ESCAPES[letter] ?? whole);
}
