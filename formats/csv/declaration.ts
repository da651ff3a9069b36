import { quoted, RowhaulError } from "../../src/base/error.js";
import { type Batch, cellText, setCellText } from "../../src/table/batch.js";
import type { Column } from "../../src/table/catalog.js";
import { distinctNames, looseName } from "../../src/table/names.js";
import type { Declaration } from "../../src/table/text-settings.js";
import type { Layout } from "./sniff/layout.js";

export function columnNames(
  fields: readonly string[],
  isHeader: boolean,
  declaration: Declaration | undefined,
  warnings: string[],
): string[] {
  const written = fields.map((name) => (isHeader ? name.trim() : ""));
  if (declaration) return declaredNames(written, declaration, warnings);
  const names = distinctNames(written.map((name, index) => name || `column${index + 1}`));
  for (const [index, name] of names.entries()) {
    if (!isHeader || name === written[index]) continue;
    warnings.push(
      `column ${index + 1} ${written[index] === "" ? "has no name" : `repeats the name ${quoted(written[index])}`} and is called ${quoted(name)}`,
    );
  }
  return names;
}

function declaredNames(written: readonly string[], { fields }: Declaration, warnings: string[]): string[] {
  const names = fields.map(({ name }) => name);
  const other = written.findIndex((name, index) => name !== "" && looseName(name) !== looseName(names[index] ?? ""));
  const isMoved = other >= 0 && names.map(looseName).includes(looseName(written[other]));
  if (written.length !== names.length || isMoved) {
    const problem = isMoved
      ? `the column ${quoted(written[other])} is not where its schema has it`
      : `the file has ${written.length} columns, and its schema ${names.length}`;
    throw new RowhaulError("TABLE_MISMATCH", problem, "Make them agree, or import the file alone.");
  }
  if (other >= 0)
    warnings.push(`the column ${quoted(written[other])} is called ${quoted(names[other])}, as in its schema`);
  return distinctNames(names);
}

export function declaredColumns(guessed: readonly Column[], { fields }: Declaration): Column[] {
  return guessed.map((column, index) => fields[index].column(column));
}

export function respell(batch: Batch, { fields }: Declaration): void {
  for (const [index, field] of fields.entries()) {
    for (let cell = index; field.respell && cell < batch.nulls.length; cell += batch.columnCount) {
      const text = batch.nulls[cell] === 1 ? null : field.respell(cellText(batch, cell));
      if (text === null) batch.nulls[cell] = 1;
      else setCellText(batch, cell, text);
    }
  }
}

/** Quotes keep a marker from being one, unless the file has them on every field. */
export function nullStatedMarkers(
  { bytes, starts, ends, nulls }: Batch,
  markers: readonly string[] = [],
  { dialect, quotesAll }: Layout,
): void {
  const quote = quotesAll ? -1 : dialect.quote.charCodeAt(0);
  for (const marker of markers.map((text) => Buffer.from(text))) {
    for (let cell = 0; cell < nulls.length; cell++) {
      const start = starts[cell];
      if (
        ends[cell] - start !== marker.length ||
        (marker.length > 0 && (bytes[start] !== marker[0] || bytes[start - 1] === quote))
      )
        continue;
      // Removing an escape leaves the field's old last byte behind it.
      const wasEscaped = dialect.hasBackslashes && marker.length > 0 && bytes[ends[cell]] === marker[marker.length - 1];
      if (!wasEscaped && marker.compare(bytes, start, ends[cell]) === 0) nulls[cell] = 1;
    }
  }
}
