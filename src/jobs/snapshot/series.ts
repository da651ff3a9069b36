import { createHash } from "node:crypto";
import { realpath } from "node:fs/promises";
import { basename } from "node:path";
import { RowhaulError } from "../../base/error.js";
import type { Address } from "../../database/address.js";
import { defaultPlaceOf, fileOf } from "../../registry/drivers.js";
import type { ReadOptions } from "../database-ends.js";

const STAMP = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/;
const LONGEST_NAME = 200;

export interface Member {
  readonly name: string;
  readonly time: Date;
}

/** The snapshots of one database, or of one choice of its tables. */
export class Series {
  private constructor(
    private readonly stem: string,
    /** Tells databases of the same name apart, without saying where they are. */
    readonly id: string,
  ) {}

  static async of(address: Address, options: ReadOptions & { readonly name?: string }): Promise<Series> {
    const { name, table, excludeTable, schema, where, schemaOnly } = options;
    if (name !== undefined && (safe(name) !== name || name === ""))
      throw new RowhaulError("USAGE", "the name cannot be part of a file's", "Use letters, digits, dots and dashes.");
    const file = fileOf(address);
    const place = file === undefined ? placeOnServer(address) : await realpath(file).catch(() => file);
    const id = createHash("sha256").update(
      JSON.stringify(
        name ?? [place, [table ?? []].flat(), [excludeTable ?? []].flat(), schema, where ?? {}, Boolean(schemaOnly)],
      ),
    );
    const own = basename(address.database ?? "").replace(/\.(db|sqlite3?|fdb)$/i, "");
    return new Series(name ?? (safe(own) || address.driver), id.digest("hex").slice(0, 16));
  }

  memberAt(time: Date): Member {
    return { name: `${this.stem}-${time.toISOString().replace(/[-:]|\.\d+/g, "")}.zip`, time };
  }

  /** An empty file which says that the snapshots before this one may hold more than it does. */
  markOf({ name }: Member): string {
    return name.replace(/\.zip$/, this.markEnding);
  }

  /** Of these names, the ones that its snapshots have, the oldest first. */
  membersAmong(names: readonly string[]): Member[] {
    return this.dated(names, ".zip");
  }

  marksAmong(names: readonly string[]): Member[] {
    return this.dated(names, this.markEnding);
  }

  private get markEnding(): string {
    return `.${this.id}.loss-accepted`;
  }

  private dated(names: readonly string[], ending: string): Member[] {
    return names.toSorted().flatMap((name) => {
      const isOurs = name.startsWith(`${this.stem}-`) && name.endsWith(ending);
      const stamp = isOurs ? name.slice(this.stem.length + 1, -ending.length) : "";
      const time = new Date(STAMP.test(stamp) ? stamp.replace(STAMP, "$1-$2-$3T$4:$5:$6Z") : Number.NaN);
      return Number.isNaN(time.getTime()) ? [] : { name, time };
    });
  }
}

function safe(name: string): string {
  return name.replace(/[^\p{L}\p{N}._ -]|^[.-]/gu, "_").slice(0, LONGEST_NAME / 4);
}

/** What tells servers, and the databases on one, apart. */
function placeOnServer(address: Address): unknown[] {
  const defaults = defaultPlaceOf(address);
  const telling = Object.entries({ ...defaults.parameters, ...address.parameters }).flatMap(([name, value]) =>
    /^(host|hostaddr|port|dbname|database|service|login.path|defaults.*|instance|sid|dsn|driver)$/i.test(name)
      ? (value ?? [])
      : [],
  );
  return [address.host ?? defaults.host, address.port, address.database, ...telling];
}
