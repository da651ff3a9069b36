import { type ColumnType, describeType } from "../../table/column-type.js";
import { commonForm } from "../../transfer/compare/common-form.js";
import type { Sample } from "./samples.js";
import type { Exported, Row } from "./scratch-table.js";

/** What became of one value, or of one step as a whole. */
export interface SelftestCheck {
  /** The value's type. A check of a step has none. */
  readonly type?: string;
  /** Of the value or the step. */
  readonly name: string;
  readonly outcome: "exact" | "refused" | "wrong";
  /** Where a value was refused or first wrong: `load`, `replace`, `upsert` or `export`. */
  readonly step?: string;
  readonly reason?: string;
  /** Of a wrong value. A long one is cut to the part that differs, with `…` for the rest. */
  readonly sent?: string | null;
  readonly got?: string | null;
}

type Finding = Omit<SelftestCheck, "type" | "name">;

const RANK = { exact: 0, refused: 1, wrong: 2 };
const SHOWN = 70;
const SHOWN_BEFORE = 20;

/** Keeps the worst that happened to each value and step. A value is exact only once it has been read back. */
export class Findings {
  private readonly found = new Map<Sample | string, Finding>();

  constructor(private readonly samples: readonly Sample[]) {}

  get checks(): SelftestCheck[] {
    const steps = [...this.found.keys()].filter((subject) => typeof subject === "string");
    return [...this.samples, ...steps].flatMap((subject) => {
      const finding = this.found.get(subject);
      const names =
        typeof subject === "string"
          ? { name: subject }
          : { type: describeType(subject.column.type), name: subject.name };
      return finding ? { ...names, ...finding } : [];
    });
  }

  /** The subject is a value, or the name of a step. */
  add(subject: Sample | string, finding: Finding): void {
    const earlier = this.found.get(subject);
    if (!earlier || RANK[finding.outcome] > RANK[earlier.outcome]) this.found.set(subject, finding);
  }

  /** Compares what a table holds after a step with the rows that it should hold, as `verify` compares values. */
  compare(step: string, expected: readonly Row[], { columns, rows }: Exported): void {
    const keys = rows.map(([key]) => Number(key));
    const missing = expected.filter(({ key }) => !keys.includes(key)).length;
    const extra = rows.length - (expected.length - missing);
    const reason = `the table lacks ${missing} of its ${expected.length} rows, and has ${extra} that it should not`;
    this.add(step, missing + extra === 0 ? { outcome: "exact" } : { outcome: "wrong", reason });
    for (const { key, samples } of expected) {
      const cells = rows[keys.indexOf(key)];
      if (!cells) continue;
      const blanks = this.samples.filter(
        ({ column, text }) =>
          text === null &&
          columns.some(({ name }) => name === column.name) &&
          !samples.some((other) => other.column === column),
      );
      for (const sample of [...samples, ...blanks]) {
        const index = columns.findIndex(({ name }) => name === sample.column.name);
        if (index < 0) this.add(sample, { outcome: "wrong", step, reason: "the table lacks its column" });
        else if (isSame(sample, cells[index], columns[index].type)) this.add(sample, { outcome: "exact" });
        else this.add(sample, { outcome: "wrong", step, ...excerpts(sample.text, cells[index]) });
      }
    }
  }
}

function isSame({ text, column }: Sample, got: string | null, type: ColumnType): boolean {
  if (text === null || got === null) return text === got;
  return (commonForm(column.type, type)?.(text) ?? text) === (commonForm(type, column.type)?.(got) ?? got);
}

function excerpts(sent: string | null, got: string | null): Pick<Finding, "sent" | "got"> {
  const [a, b] = [sent, got].map((text) => [...(text ?? "")]);
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const from = Math.max(a.length, b.length) > SHOWN ? Math.max(0, same - SHOWN_BEFORE) : 0;
  const cut = (all: string[]): string =>
    `${from > 0 ? "…" : ""}${all.slice(from, from + SHOWN).join("")}${all.length > from + SHOWN ? "…" : ""}`;
  return { sent: sent && cut(a), got: got && cut(b) };
}
