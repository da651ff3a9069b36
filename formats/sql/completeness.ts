import { badSql, cutShort } from "../../src/database/script/errors.js";
import type { Vocabulary } from "../../src/database/script/vocabulary.js";

const OWN_MARKERS = [/^-- rowhaul dump for \w+\s*$/, /^-- rowhaul dump complete/, "-- rowhaul dump complete"] as const;

/** Notices a script that stops between two statements. */
export class Completeness {
  private readonly awaited = new Set<string>();
  private readonly markers;

  constructor(vocabulary: Vocabulary) {
    this.markers = [...vocabulary.all("endMarkers"), OWN_MARKERS];
  }

  get isInTransaction(): boolean {
    return this.awaited.has("COMMIT");
  }

  noteComment(text: string): void {
    for (const [first, last, name] of this.markers) {
      if (first.test(text)) this.awaited.add(name);
      if (last.test(text)) this.awaited.delete(name);
    }
  }

  /** Whether the statement opens or closes a transaction or a lock. */
  noteStatement(sql: string): boolean {
    if (/^ROLLBACK\b/i.test(sql))
      throw badSql("the script rolls back, as a dump that met errors does", "Make the dump again.");
    if (
      /^(BEGIN(\s+(DEFERRED|IMMEDIATE|EXCLUSIVE))?(\s+(TRAN\w*|WORK|ISOLATION)[\w ]*)?$|START\s+TRANSACTION)/i.test(sql)
    )
      this.awaited.add("COMMIT");
    else if (/^(COMMIT|END)\b/i.test(sql)) this.awaited.delete("COMMIT");
    else if (/^LOCK\s+TABLES\s/i.test(sql)) this.awaited.add("UNLOCK TABLES");
    else if (/^UNLOCK\s/i.test(sql)) this.awaited.delete("UNLOCK TABLES");
    else return /^LOCK\s/i.test(sql);
    return true;
  }

  finish(): void {
    const [name] = this.awaited;
    if (name) throw cutShort(`it ends before its "${name}"`);
  }
}
