import { readFileSync } from "node:fs";
import { quoted, RowhaulError } from "../base/error.js";

/** The users or groups of a system, as far as its own file lists them. */
class Accounts {
  private names: Map<number, string> | undefined;

  constructor(private readonly file: string) {}

  nameOf(id: number): string {
    return this.all().get(id) ?? String(id);
  }

  idOf(name: string): number {
    const id = /^\d+$/.test(name) ? Number(name) : [...this.all()].find(([, other]) => other === name)?.[0];
    if (id !== undefined) return id;
    throw new RowhaulError("VALUE_RANGE", `${quoted(name)} is not in ${this.file}`, "Give its number.");
  }

  private all(): Map<number, string> {
    try {
      this.names ??= new Map(
        [...readFileSync(this.file, "utf8").matchAll(/^([^:\n]+):[^:\n]*:(\d+)/gm)]
          .map(([, name, id]) => [Number(id), name] as const)
          .reverse(),
      );
    } catch {
      this.names = new Map();
    }
    return this.names;
  }
}

export const USERS = new Accounts("/etc/passwd");
export const GROUPS = new Accounts("/etc/group");

/** The number of an owner or group wherever the archive is unpacked, if it has one. */
export function portableId(name: string): number | undefined {
  if (name === "root") return 0;
  return /^\d{1,10}$/.test(name) && Number(name) < 2 ** 32 ? Number(name) : undefined;
}

export function portableName(id: number | undefined): string {
  return id === 0 ? "root" : String(id ?? "");
}
