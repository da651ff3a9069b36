import { createHash } from "node:crypto";
import { realpath } from "node:fs/promises";
import { basename } from "node:path";
import { Json } from "../../../formats/datapackage/json-shape.js";
import { MANIFEST_NAME } from "../../../formats/datapackage/manifest-writer.js";
import type { Address } from "../../database/address.js";
import { asBuffer } from "../../files/bytes.js";
import { RowhaulError } from "../../values/error.js";
import type { ReadOptions } from "../database-ends.js";
import { fileOf } from "../drivers.js";
import { openZip } from "../open-file-sys.js";
import type { SnapshotStore } from "./store.js";

const STAMP = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z\.zip$/;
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
    const place =
      file === undefined
        ? [address.host ?? process.env.PGHOST, address.port, address.database, ...serverParameters(address)]
        : await realpath(file).catch(() => file);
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

  /** The files that have its names, and of those the ones that say they are of another database. */
  async members(store: SnapshotStore): Promise<{ own: Member[]; foreign: Member[] }> {
    const [own, foreign]: Member[][] = [[], []];
    for (const name of await store.list()) {
      const stamp = name.startsWith(`${this.stem}-`) ? name.slice(this.stem.length + 1) : "";
      const time = new Date(STAMP.test(stamp) ? stamp.replace(STAMP, "$1-$2-$3T$4:$5:$6Z") : Number.NaN);
      if (!Number.isNaN(time.getTime()))
        (((await idIn(store.locationOf(name))) ?? this.id) === this.id ? own : foreign).push({ name, time });
    }
    // One that another run has pruned meanwhile could not say whose it was, and must not count as kept.
    const remaining = new Set(await store.list());
    const remains = ({ name }: Member): boolean => remaining.has(name);
    return { own: own.filter(remains), foreign: foreign.filter(remains) };
  }
}

function safe(name: string): string {
  return name.replace(/[^\p{L}\p{N}._ -]|^[.-]/gu, "_").slice(0, LONGEST_NAME / 4);
}

/** Undefined for a file that does not say. One that cannot be reached belongs to no series. */
async function idIn(location: string): Promise<string | undefined> {
  try {
    const zip = await openZip(location);
    const manifest = await zip.getFile(MANIFEST_NAME).finally(() => zip.discard());
    return Json.parse(asBuffer(manifest))?.get("rowhaul").optional("series")?.string();
  } catch (error) {
    return error instanceof RowhaulError && error.code === "IO" ? "" : undefined;
  }
}

/** The parameters that tell servers or databases on one host apart. */
function serverParameters({ parameters = {} }: Address): string[] {
  return Object.entries(parameters).flatMap(([name, value]) =>
    /^(host|port|dbname|instance|sid|dsn|driver)$/i.test(name) ? value : [],
  );
}
