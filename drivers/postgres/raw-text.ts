// Text travels as Unicode, which has no place for some bytes of other encodings. A column with such bytes travels in the
// escapes of COPY, which the server reads after it has converted the rest.

import { RowhaulError } from "../../src/base/error.js";
import { doubleQuoted } from "../../src/database/dialect.js";
import { type Column, qualifiedName, type Table } from "../../src/table/catalog.js";
import { attempt, type Queries } from "./queries.js";
import { ENGINE, storeColumn } from "./types.js";

const NOT_CONVERTIBLE = /^(22021|22P05)$/;

export function isRawText({ rawEncoding, isCast }: Column): boolean {
  return rawEncoding !== undefined && !isCast;
}

export function rawTextSql(column: string): string {
  return `encode(convert_to(${column}::text, getdatabaseencoding()), 'escape')`;
}

/** Any other backslash would mean something else to COPY. */
export function hasOnlyByteEscapes(text: string): boolean {
  return !text.replace(/\\(\\|[23][0-7]{2})/g, "").includes("\\");
}

/** The database's encoding, unless each of its texts is one in Unicode. */
export async function lossyEncoding(session: Queries): Promise<string | undefined> {
  const [[encoding]] = (await session.run("SELECT getdatabaseencoding()")).rows;
  return encoding === null || encoding === "UTF8" || encoding === "LATIN1" ? undefined : encoding;
}

/** Marks the columns that Unicode cannot hold, and notes those that it would give back in other bytes. */
export async function withRawText(
  session: Queries,
  table: Table,
  encoding: string,
  from: string,
  lose: (column: string, reason: string) => void,
): Promise<Table> {
  const texts = table.columns.filter(
    ({ type, generated }) => /^(text|json|array|native)$/.test(type.kind) && !generated?.fails,
  );
  const changes = (columns: readonly Column[]): ReturnType<typeof attempt> => {
    const tests = columns
      .map(({ name }) => `${doubleQuoted(name)}::text COLLATE "C"`)
      .map((text) => `bool_or(convert_from(convert_to(${text}, 'UTF8'), 'UTF8') <> ${text})`);
    return attempt(session, `SELECT ${tests} FROM ${from}`);
  };
  const all = texts.length > 0 ? await changes(texts) : [];
  const raw = new Set<Column>();
  for (const [index, column] of texts.entries()) {
    const found = all instanceof Error ? await changes([column]) : [[all[0][index]]];
    if (found instanceof Error && NOT_CONVERTIBLE.test(found.engineCode ?? "")) raw.add(column);
    if (!(found instanceof Error) && found[0][0] === "t")
      lose(column.name, `some of its characters have two codes in ${encoding}, and a copy gets the other`);
  }
  const columns = table.columns.map((column): Column => {
    if (!raw.has(column)) return column;
    const name = storeColumn({ ...column, domain: undefined }).sql;
    return { ...column, type: { kind: "native", engine: ENGINE, name }, hasRawText: true, rawEncoding: encoding };
  });
  return { ...table, columns };
}

/** The bytes would be other characters, or none, in another encoding. */
export async function refuseOtherEncoding(session: Queries, table: Table): Promise<void> {
  const column = table.columns.find(isRawText);
  if (!column || column.rawEncoding === (await lossyEncoding(session))) return;
  throw new RowhaulError(
    "BAD_ENCODING",
    `the column has bytes that only a database in ${column.rawEncoding} can hold`,
    "Create the target in that encoding, or pass --cast TABLE.COLUMN=text to get the bytes spelt out.",
    { place: { table: qualifiedName(table), column: column.name } },
  );
}
