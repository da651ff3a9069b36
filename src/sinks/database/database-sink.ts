import { located } from "../../base/error.js";
import type { Connection, Orphan } from "../../database/driver.js";
import type { ObjectName } from "../../table/catalog.js";
import type { Sink, SinkLane } from "../../table/sink.js";
import type { Plan } from "../../table/source.js";
import { Attempt, type DatabaseSinkOptions, EarlierAttempts } from "./attempt.js";
import { atCheckpoints, type CheckpointOptions } from "./checkpoints.js";
import { type CommitPolicy, oneTransaction } from "./commit-policy.js";
import { targetKey } from "./target-tables.js";
import { writeTable } from "./write-table.js";

/** Loads tables into a database, and closes the connection at the end. Without `checkpoints` it commits once. */
export class DatabaseSink implements Sink {
  private readonly commits: CommitPolicy;
  private readonly earlier: EarlierAttempts;
  private attempt!: Attempt;

  constructor(
    private readonly connection: Connection,
    private readonly options: DatabaseSinkOptions,
    checkpoints?: CheckpointOptions,
  ) {
    const { report } = options;
    this.commits = checkpoints ? atCheckpoints(connection, report, checkpoints) : oneTransaction(connection, report);
    this.earlier = new EarlierAttempts(connection, options);
  }

  get engine(): string {
    return this.connection.dialect.engine;
  }

  get refusesZeroDates(): boolean {
    return !this.connection.dialect.grammar.holdsZeroDates;
  }

  get hasCheckpoints(): boolean {
    return !this.commits.isAtomic;
  }

  get statements(): readonly string[] | undefined {
    return this.attempt.editor.statements;
  }

  prepare({ catalog }: Plan): Promise<void> {
    const { connection, commits, earlier, options } = this;
    return this.inDatabase(async () => {
      if (this.attempt) await connection.rollback();
      await connection.begin(options.dryRun ? "read" : "write");
      await commits.begin();
      this.attempt = new Attempt(connection, commits, earlier, options);
      await this.attempt.loadOf(catalog);
    });
  }

  openLane(): SinkLane {
    const { attempt } = this;
    return { write: (read) => writeTable(attempt, read), readBack: (table) => attempt.editor.readBack(table) };
  }

  complete(): Promise<"start over" | undefined> {
    const { connection, commits, options } = this;
    const { editor, replacements, catalogs, filled, written } = this.attempt;
    const loads = [...catalogs.values()];
    const excuses = (orphan: Orphan): boolean => loads.some(({ keys }) => keys.excuses(orphan));
    const hasMade = (object: ObjectName): boolean =>
      object.kind === "table"
        ? written.has(targetKey(connection.dialect, object))
        : loads.some((load) => load.hasMade(object));
    return this.inDatabase(async () => {
      if (await this.earlier.orphans?.findMore(filled.map(([existing]) => existing))) return "start over";
      for (const load of loads) await load.addForeignKeys(commits.isResumed && connection.staging !== undefined);
      if (!options.dryRun) await connection.foreignKeys?.restore({ report: options.report, excuses });
      await editor.reveal();
      for (const load of loads) await load.makeLateObjects();
      if (commits.isAtomic) await replacements.restore(hasMade);
      for (const load of loads) await load.givePrivileges();
      return undefined;
    });
  }

  commit(): Promise<void> {
    const { connection, options } = this;
    const { editor, filled, refills } = this.attempt;
    return this.inDatabase(async () => {
      if (options.dryRun) return;
      for (const [existing, source] of filled)
        await connection.schema.advanceIdentities?.(existing, source, options.report);
      for (const { after } of refills.values()) for (const sql of after) await connection.execute(sql);
      await this.commits.commit();
      await editor.complete(options.report);
    });
  }

  async close(): Promise<void> {
    await this.commits.close();
    await this.connection.close();
  }

  private inDatabase<T>(work: () => Promise<T>): Promise<T> {
    return work().catch((error: unknown) => Promise.reject(located(error, { path: [this.options.label] })));
  }
}
