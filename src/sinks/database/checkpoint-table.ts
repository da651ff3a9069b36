import { RowhaulError } from "../../base/error.js";
import { PROGRESS_TABLE } from "../../database/checkpoint-name.js";
import { DatabaseError, isUnanswered } from "../../database/database-error.js";
import type { Connection } from "../../database/driver.js";
import { queryAll } from "../../database/generic-reader.js";
import type { Column } from "../../table/catalog.js";
import { TEXT } from "../../table/column-type.js";
import type { Report } from "../../table/report.js";
import { commitRun, commitUnknown } from "./commit.js";

const FORMAT_VERSION = 1;
/** The id of the record about the whole run. */
const RUN = 0;

/** How far the load of one table has come. */
export interface TableProgress {
  /** The table's key in the target. */
  readonly name: string;
  /** Whether the run makes the table, rather than fills one that was there. */
  readonly isOwn: boolean;
  /** `making` is noted before the table is, for an engine whose DDL commits. */
  readonly stage: "making" | "filling" | "filled" | "done";
  readonly rows: number;
  /** Of the last row, where the source is read in the order of its key. */
  readonly key?: readonly string[];
}

interface RunRecord {
  readonly formatVersion: number;
  readonly fingerprint: string;
  /** The catalogs whose old tables have been dropped. */
  readonly dropped: number;
}

const COLUMNS: readonly Column[] = [
  { name: "id", type: { kind: "integer", bits: 32 }, notNull: true },
  { name: "revision", type: { kind: "integer", bits: 32 } },
  { name: "state", type: TEXT },
];

/** The records of a resumable run, in a table of the target, so that each commits with the rows that it counts. */
export class CheckpointTable {
  private run: RunRecord;
  /** Whether this run has made the table, and not yet dropped it. */
  private isOwnTable = false;
  private readonly records = new Map<
    string | undefined,
    { readonly id: number; revision: number; state?: TableProgress }
  >();

  constructor(
    private readonly connection: Connection,
    fingerprint: string,
  ) {
    this.run = { formatVersion: FORMAT_VERSION, fingerprint, dropped: 0 };
  }

  get isResumed(): boolean {
    return this.records.size > 1;
  }

  get dropped(): number {
    return this.run.dropped;
  }

  /** Reads what an earlier run has left, or makes the table. It commits. */
  async open(): Promise<void> {
    const { connection } = this;
    const { dialect } = connection;
    const bare = { name: PROGRESS_TABLE, columns: COLUMNS, checks: [], indexes: [], foreignKeys: [] };
    if (!(await connection.schema.findTable(bare))) {
      const columns = COLUMNS.map((column) => ({
        ...column,
        declared: { engine: dialect.engine, type: dialect.storeColumn(column, bare).sql },
      }));
      for (const sql of Object.values(dialect.tableSql({ ...bare, columns, primaryKey: ["id"] })).flat())
        await connection.execute(sql);
      this.isOwnTable = true;
      await this.checkpoint();
    }
    this.records.clear();
    for (const [id, revision, text] of await queryAll(connection, this.sql("SELECT id, revision, state FROM TABLE"))) {
      const state = JSON.parse(text ?? "{}");
      if (Number(id) === RUN) this.run = this.checked(state);
      this.records.set(state.name, { id: Number(id), revision: Number(revision), state });
    }
    await this.put(undefined, this.run);
    await this.checkpoint();
  }

  of(name: string): TableProgress | undefined {
    return this.records.get(name)?.state;
  }

  /** Commits, with all that was done since the last checkpoint. */
  async save(state: TableProgress): Promise<void> {
    await this.put(state.name, state);
    await this.checkpoint();
  }

  async noteDropped(dropped: number): Promise<void> {
    this.run = { ...this.run, dropped };
    await this.put(undefined, this.run);
    await this.checkpoint();
  }

  /** Drops the records with the last commit. A run that came after that would start again from the first row. */
  async finish(report: Report): Promise<void> {
    const remedy = `If the table ${PROGRESS_TABLE} is still there, run the same command to go on. Otherwise the run is complete.`;
    await this.drop().catch((error: unknown) => {
      throw this.connection.staging && isUnanswered(error) ? commitUnknown(error, remedy) : error;
    });
    await commitRun(this.connection, report).catch((error: unknown) => {
      throw error instanceof RowhaulError && error.code === "COMMIT_UNKNOWN"
        ? commitUnknown(error.cause, remedy)
        : error;
    });
  }

  private async drop(): Promise<void> {
    this.isOwnTable = false;
    await this.connection.execute(`DROP TABLE ${this.sql("TABLE")}`);
  }

  /** A run that was refused before it did anything must not keep the next one from having other flags. */
  async dropIfBlank(): Promise<void> {
    if (!this.isOwnTable || this.isResumed || this.dropped > 0) return;
    await this.connection.rollback();
    await this.connection.begin("write");
    await this.drop();
    await this.connection.commit();
  }

  /** It does not matter whether a lost one took effect, because the records went the same way as their rows. */
  private async checkpoint(): Promise<void> {
    await this.connection.commit().catch((error: unknown) => {
      if (!(error instanceof DatabaseError && error.kind === "connection")) throw error;
      throw new DatabaseError("connection", error.engineCode, `${error.problem} while a checkpoint was committed`, {
        remedy: "Run the same command to go on.",
        cause: error,
      });
    });
    await this.connection.begin("write");
  }

  private checked(earlier: RunRecord): RunRecord {
    if (earlier.formatVersion !== FORMAT_VERSION)
      throw new RowhaulError(
        "UNSUPPORTED",
        `the checkpoint has format ${earlier.formatVersion}, and this rowhaul reads format ${FORMAT_VERSION}`,
        "Upgrade rowhaul.",
      );
    if (earlier.fingerprint === this.run.fingerprint) return earlier;
    const remedy = `Go on with the same source and flags, or drop the table ${PROGRESS_TABLE} and start again with --if-exists replace.`;
    throw new RowhaulError(
      "SOURCE_CHANGED",
      "the source or the flags have changed since the run that left this checkpoint",
      remedy,
    );
  }

  /** A record is changed only from the revision that this run knows, so two runs cannot both go on. */
  private async put(name: string | undefined, state: TableProgress | RunRecord): Promise<void> {
    const { dialect } = this.connection;
    const known = this.records.get(name);
    const record = {
      id: known?.id ?? this.records.size,
      revision: (known?.revision ?? 0) + 1,
      state: state as TableProgress,
    };
    const sql = known
      ? `UPDATE TABLE SET revision = ${record.revision}, state = ? WHERE id = ${record.id} AND revision = ${known.revision}`
      : `INSERT INTO TABLE (id, revision, state) VALUES (${record.id}, 1, ?)`;
    const statement = await this.connection.prepare(this.sql(sql).replace("?", dialect.placeholder(0)));
    const changed = await statement
      .execute([{ kind: "text", text: JSON.stringify(state) }])
      .finally(() => statement.close());
    if (changed !== 1)
      throw new RowhaulError("SOURCE_CHANGED", "another run is going on from the same checkpoint", "Let it finish.");
    this.records.set(name, record);
  }

  private sql(text: string): string {
    const { quoteName } = this.connection.dialect;
    return text.replace(/\b(id|revision|state|TABLE)\b/g, (word) =>
      quoteName(word === "TABLE" ? PROGRESS_TABLE : word),
    );
  }
}
