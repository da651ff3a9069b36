import { type Column, qualifiedName } from "../../table/catalog.js";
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

/** A literal or the current time, and what it is cast to. */
const PLAIN_DEFAULT =
  /^(?:\(?-?[\d.]+\)?|'[^']*'|true|false|null|(?:now|current_\w+|localtime\w*)(?:\(\d?\))?)(?:::(.+))?$/i;
const PLAIN_CAST =
  /^(text|character varying|bpchar|(big|small)int|integer|numeric|real|double precision|time[\w ]*)(\[\])?$/;
const NEXT_NUMBER = /^nextval\('[^']*'::regclass\)$/;

/** The design without the pieces that the server refuses, which are reported. */
export async function keepAccepted(design: TableDesign, tryTable: Attempt, report: Report): Promise<TableDesign> {
  const attempt: Attempt = (tried) => tryTable(withoutSequences(tried));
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
    report.addNotCarried(piece.kind, piece.name, `the target refuses it: ${refusal.problem}`);
    if (piece.losesValues) report.addNotCarried("values", piece.name, NO_GENERATED_VALUES);
  }
  return without(refused);
}

export const NO_GENERATED_VALUES = "a dump does not hold those of a generated column, so they are NULL";

/** A resumed run tries a table in place of the one that it has made, which takes its sequences along. */
function withoutSequences({ columns, native, ...design }: TableDesign): TableDesign {
  return {
    ...design,
    columns: columns.map((column) =>
      NEXT_NUMBER.test(column.default ?? "") ? { ...column, default: undefined } : column,
    ),
    native: native && { ...native, statements: native.statements?.filter((sql) => !ownsSequence(sql)) },
  };
}

function ownsSequence(sql: string): boolean {
  return sql.startsWith("ALTER SEQUENCE ");
}

function hasPlainDefault({ default: sql = "", declared, type }: Column): boolean {
  const [whole, cast] = PLAIN_DEFAULT.exec(sql) ?? [];
  // Servers differ in which intervals and native values they read.
  if (whole === undefined || /infinity/i.test(sql) || type.kind === "native") return NEXT_NUMBER.test(sql);
  return cast === undefined || PLAIN_CAST.test(cast) || cast === declared?.type.replaceAll('"', "");
}

/** What changes when a column is no longer generated. */
export function ordinary({ generated }: Column): Partial<Column> {
  return { generated: undefined, ...(generated?.hasNoValues && { notNull: false, notNullRule: undefined }) };
}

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
    return [
      ...(collation === undefined ? [] : [piece("collation", { collation: undefined })]),
      ...(initial === undefined
        ? []
        : [piece("default", { default: undefined }, { isPlain: hasPlainDefault(column) })]),
      ...(generated && !generated.varies
        ? [piece("generated column", ordinary(column), { losesValues: generated.hasNoValues })]
        : []),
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
      isPlain: !(
        index.special ||
        index.options ||
        index.where ||
        index.parts.some(({ sql, collation }) => sql || collation)
      ),
      leaveOut: (design) => ({ ...design, indexes: design.indexes.filter((other) => other !== index) }),
    }),
  );
  const options: Piece = {
    kind: table.native?.isPartitioned ? "partitioning" : "table option",
    name: qualifiedName(table),
    losesValues: table.columns.some(({ generated }) => generated?.varies && generated.hasNoValues),
    leaveOut: (design) => ({
      ...design,
      columns: design.columns.map((column) => (column.generated?.varies ? { ...column, ...ordinary(column) } : column)),
      native: { statements: design.native?.statements?.filter(ownsSequence) },
    }),
  };
  return [...(table.native?.options ? [options] : []), ...ofColumns, ...checks, ...indexes];
}
