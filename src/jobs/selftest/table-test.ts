import { isDeepStrictEqual } from "node:util";
import { RowhaulError } from "../../base/error.js";
import { DatabaseError } from "../../database/database-error.js";
import type { Column } from "../../table/catalog.js";
import { dropScratch, inSession, type Site } from "./cleanup.js";
import type { Findings } from "./findings.js";
import type { Sample } from "./samples.js";
import { type Exported, exportTable, type Row, writeTables } from "./scratch-table.js";
import { failure, sift } from "./sift.js";

/** Where the keys of each step begin, so that a row that stays or goes by mistake shows. */
const FIRST_KEY = { load: 1, replace: 1000, upsert: 2000, failed: 3000 };

/** Takes one scratch table through the steps. A value that one step refuses is left out of the later ones. */
export class TableTest {
  private columns: readonly Column[] = [];
  /** What the table should hold. */
  private rows: readonly Row[] = [];

  constructor(
    private readonly site: Site,
    private readonly name: string,
    private samples: readonly Sample[],
    private readonly findings: Findings,
  ) {}

  get rowCount(): number {
    return this.rows.length;
  }

  /** Each value has a row of its own, so that the database can refuse it alone. Throws if no table can be loaded and read. */
  async load(): Promise<void> {
    const { site, name } = this;
    const blank: Row = { key: FIRST_KEY.load, samples: [] };
    const rejected = new Map<Row, RowhaulError>();
    let step: "load" | "export" | undefined;
    let exported: Exported = { columns: [], rows: [] };
    const attempt = async (samples: readonly Sample[]): Promise<void> => {
      if (step) await dropScratch(site, (other) => other.startsWith(name));
      rejected.clear();
      this.columns = [...new Set(samples.map(({ column }) => column))];
      const rows = [blank, ...samples.map((sample, index) => ({ key: blank.key + 1 + index, samples: [sample] }))];
      const reject = (row: Row, error: RowhaulError): void => {
        if (row === blank) throw error;
        rejected.set(row, error);
      };
      step = "load";
      await writeTables(site, "fail", { name, columns: this.columns, rows, reject });
      this.rows = rows.filter((row) => !rejected.has(row));
      step = "export";
      exported = await exportTable(site, name);
    };
    await sift(this.samples, attempt, (sample, error) => this.refuse(step, sample, error));
    for (const [{ samples }, error] of rejected) this.refuse("load", samples[0], error);
    this.samples = this.rows.flatMap(({ samples }) => samples);
    this.findings.compare("load", this.rows, exported);
  }

  replace(): Promise<void> {
    return this.change("replace", (samples) => packed(samples, FIRST_KEY.replace));
  }

  /** Every value both overwrites another and comes in a new row. The first row is left alone. */
  upsert(): Promise<void> {
    return this.change("upsert", (samples) => [
      ...packed(samples, FIRST_KEY.replace + 1),
      ...packed(samples, FIRST_KEY.upsert),
    ]);
  }

  /** Two loads that fail late: one by its source, in a second table called `otherName`, and one by the database. */
  async failLoads(otherName: string): Promise<void> {
    const { site, name, columns } = this;
    const rows = packed(this.samples, FIRST_KEY.failed);
    const write = { name, columns, rows };
    const broken = new RowhaulError("IO", "the source broke off", "This is part of the selftest.");
    await this.mustChangeNothing(
      "a replace whose source breaks off",
      otherName,
      (error) => error === broken,
      () => writeTables(site, "replace", write, { ...write, name: otherName, failure: broken }),
    );
    const isFromDatabase = (error: RowhaulError): boolean =>
      error instanceof DatabaseError && error.code === "DATABASE" && !lacksRight(error);
    await this.mustChangeNothing("an append that repeats a key", otherName, isFromDatabase, () =>
      writeTables(site, "append", { ...write, rows: [...rows, { key: FIRST_KEY.failed, samples: [] }] }),
    );
  }

  private change(step: "replace" | "upsert", rowsOf: (samples: readonly Sample[]) => Row[]): Promise<void> {
    const { site, name, columns } = this;
    const attempt = async (samples: readonly Sample[]): Promise<void> => {
      const rows = rowsOf(samples);
      await writeTables(site, step, { name, columns, rows });
      const kept = step === "replace" ? [] : this.rows.filter(({ key }) => !rows.some((row) => row.key === key));
      this.rows = [...kept, ...rows];
    };
    return this.inStep(step, async () => {
      this.samples = await sift(this.samples, attempt, (sample, error) => this.refuse(step, sample, error));
      this.findings.compare(step, this.rows, await exportTable(site, name));
    });
  }

  private mustChangeNothing(
    what: string,
    newName: string,
    isMeant: (error: RowhaulError) => boolean,
    load: () => Promise<void>,
  ): Promise<void> {
    const { site, name } = this;
    const step = "failed load";
    return this.inStep(step, async () => {
      const before = await exportTable(site, name);
      const error = await failure(load());
      // A load that fails before its rows proves nothing.
      if (error && !isMeant(error)) throw error;
      const faults = [
        !error && "did not fail",
        !isDeepStrictEqual(await exportTable(site, name), before) && "changed the table",
        (await inSession(site, ({ schema }) => schema.findTable({ name: newName }))) && "left a new table behind",
      ].filter(Boolean);
      this.findings.add(
        step,
        faults.length > 0 ? { outcome: "wrong", reason: `${what} ${faults.join(" and ")}` } : { outcome: "exact" },
      );
    });
  }

  /** A step that fails whatever its values are is a fault of the driver, unless the user lacks a right. */
  private async inStep(step: string, work: () => Promise<void>): Promise<void> {
    const error = await failure(work());
    if (error?.code === "CONNECTION") throw error;
    if (error) this.findings.add(step, { outcome: lacksRight(error) ? "refused" : "wrong", reason: error.problem });
  }

  /** A crash is not a refusal. */
  private refuse(step: string | undefined, sample: Sample, { code, problem }: RowhaulError): void {
    this.findings.add(sample, { outcome: code === "INTERNAL" ? "wrong" : "refused", step, reason: problem });
  }
}

function lacksRight(error: RowhaulError): boolean {
  return error instanceof DatabaseError && error.kind === "permission";
}

/** Values side by side, as in real rows, and then a row of NULLs. */
function packed(samples: readonly Sample[], firstKey: number): Row[] {
  const rows: Sample[][] = [];
  for (const sample of samples) {
    const free = rows.find((row) => row.every(({ column }) => column !== sample.column));
    free ? free.push(sample) : rows.push([sample]);
  }
  return [...rows, []].map((row, index) => ({ key: firstKey + index, samples: row }));
}
