import { qualifiedName } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import type { DatabaseError } from "../database-error.js";
import type { TableDesign } from "../dialect.js";
import { partName } from "./translation.js";

/** Makes a table and its indexes without rows, takes it back, and returns the server's refusal. */
export type Attempt = (design: TableDesign) => Promise<DatabaseError | undefined>;

/** A part of a table's definition that its rows can do without. */
interface Piece {
  readonly kind: string;
  readonly name: string;
  /** Whether every server of the engine takes it, so that it is no reason for a trial. */
  readonly isPlain?: boolean;
  /** Whether the source has none of the values that it computes. */
  readonly losesValues?: boolean;
  leaveOut(design: TableDesign): TableDesign;
}

/** A literal, the current time or the next number, with any cast. */
const PLAIN_DEFAULT =
  /^(\(?-?[\d.]+\)?|'[^']*'|\w+|(now|current_\w+)\(\d?\)|nextval\('[^']*'::regclass\))(::[\w ]+(\[\])?)?$/i;

/** The design without the pieces that the server refuses, which are reported. */
export async function keepAccepted(design: TableDesign, attempt: Attempt, report: Report): Promise<TableDesign> {
  const pieces = piecesOf(design);
  if (pieces.every(({ isPlain }) => isPlain) || !(await attempt(design))) return design;
  const without = (leftOut: readonly Piece[]): TableDesign =>
    leftOut.reduce((rest, piece) => piece.leaveOut(rest), design);
  // If the bare columns are refused too, making the table says why.
  if (await attempt(without(pieces))) return design;
  const refused: Piece[] = [];
  for (const [index, piece] of pieces.entries()) {
    const refusal = await attempt(without([...refused, ...pieces.slice(index + 1)]));
    if (!refusal) continue;
    if (refusal.kind === "permission") return design;
    refused.push(piece);
    report.omit(piece.kind, piece.name, `the target refuses it: ${refusal.problem}`);
    if (piece.losesValues) report.omit("values", piece.name, NO_VALUES);
  }
  return without(refused);
}

export const NO_VALUES = "a dump does not hold those of a generated column, so they are NULL";

/** Each comes after those that it may need. */
function piecesOf(table: TableDesign): Piece[] {
  const ofColumns = table.columns.flatMap((column): Piece[] => {
    const { name, collation, generated, default: initial } = column;
    const piece = (kind: string, changes: Partial<typeof column>, traits?: Partial<Piece>): Piece => ({
      kind,
      name: partName(table, name),
      ...traits,
      leaveOut: (design) => ({
        ...design,
        columns: design.columns.map((other) => (other.name === name ? { ...other, ...changes } : other)),
      }),
    });
    const losesValues = generated?.hasNoValues;
    const ordinary = { generated: undefined, notNull: column.notNull && !losesValues };
    return [
      ...(collation === undefined ? [] : [piece("collation", { collation: undefined })]),
      ...(initial === undefined
        ? []
        : [piece("default", { default: undefined }, { isPlain: PLAIN_DEFAULT.test(initial) })]),
      ...(generated ? [piece("generated column", ordinary, { losesValues })] : []),
    ];
  });
  const checks = table.checks.map(
    (check): Piece => ({
      kind: "check",
      name: partName(table, check.name ?? `(${check.sql})`),
      leaveOut: (design) => ({ ...design, checks: design.checks.filter((other) => other !== check) }),
    }),
  );
  const indexes = table.indexes.map(
    (index): Piece => ({
      kind: "index",
      name: partName(table, index.name),
      isPlain: !(index.special || index.options || index.where || index.parts.some(({ sql }) => sql)),
      leaveOut: (design) => ({ ...design, indexes: design.indexes.filter((other) => other !== index) }),
    }),
  );
  const options: Piece = {
    kind: table.native?.isPartitioned ? "partitioning" : "table option",
    name: qualifiedName(table),
    leaveOut: (design) => ({ ...design, native: undefined }),
  };
  return [...(table.native?.options ? [options] : []), ...ofColumns, ...checks, ...indexes];
}
