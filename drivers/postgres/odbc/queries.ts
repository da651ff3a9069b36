import { DatabaseError } from "../../../src/database/database-error.js";
import type { Dialect } from "../../../src/database/dialect.js";
import type { ConnectOptions } from "../../../src/database/driver.js";
import type { OdbcResult } from "../../../src/database/odbc/client.js";
import type { OdbcSession } from "../../../src/database/odbc/session.js";
import { SqlText } from "../../../src/database/odbc/sql-text.js";
import { BATCH_BYTES } from "../../../src/table/batch.js";
import { dialect, dialectsOf, type ServerDialects } from "../dialect.js";
import type { Queries, TextRow } from "../queries.js";
import { setUp } from "../session-setup.js";

const FIRST_ROWS = 8;
const ROW_OVERHEAD_BYTES = 200;

/** The driver converts values by their types, so each row is asked for as one text in the server's own spelling. */
const asRecords = (sql: string): string => `SELECT ROW(rowhaul_row.*)::text FROM (${sql}) rowhaul_row`;

/** Runs statements, and follows what they do to the session. */
export class PostgresOdbcQueries implements Queries {
  private dialects: ServerDialects | undefined;
  private hasStandardStrings = true;
  private inTransaction = false;

  constructor(private readonly session: OdbcSession) {}

  get dialect(): Dialect {
    return this.dialects?.[this.hasStandardStrings ? "standard" : "backslash"] ?? dialect;
  }

  async setUp(options: ConnectOptions): Promise<void> {
    this.dialects = dialectsOf(await setUp(this, options));
  }

  async run(sql: string, ...values: (string | null)[]): Promise<{ rows: TextRow[] }> {
    const text = new SqlText(sql, dialect);
    const filled = text.fill(values.map((value) => (value === null ? null : { kind: "text", text: value })));
    return { rows: recordsOf(await this.session.run(text.isQuery ? asRecords(filled) : filled)) };
  }

  async execute({ words }: SqlText, sql: string): Promise<OdbcResult> {
    const [verb] = words;
    if (/^(COMMIT|END|ABORT|ROLLBACK)$/.test(verb) && !words.includes("TO"))
      this.inTransaction = words.at(-1) === "CHAIN" && !words.includes("NO");
    if (verb === "COPY" && words.some((word) => word === "STDIN" || word === "STDOUT"))
      throw new DatabaseError("other", undefined, "ODBC cannot carry a COPY", {
        remedy: "Use importData or exportData.",
      });
    // Inside a string, the driver does not take the operator ? for a parameter.
    const isHidden = /^(CREATE|ALTER)$/.test(verb) && sql.includes("?") && !words.includes("CONCURRENTLY");
    const quoted = (text: string): string => dialect.literal({ kind: "text", text });
    const result = await this.session.run(isHidden ? `DO ${quoted(`BEGIN EXECUTE ${quoted(sql)}; END`)}` : sql);
    this.inTransaction ||= verb === "BEGIN" || verb === "START";
    if (/^(SET|RESET|DISCARD|COMMIT|END|ABORT|ROLLBACK)$/.test(verb)) {
      const [[isStandard]] = await this.session.run("SHOW standard_conforming_strings");
      this.hasStandardStrings = isStandard === "on";
    }
    return result;
  }

  /** The driver would hold a whole result in memory, so this goes through a cursor of the server's. */
  async *groups(sql: string): AsyncGenerator<TextRow[]> {
    const { session, inTransaction } = this;
    if (!inTransaction) await session.run("BEGIN");
    try {
      await session.run(`DECLARE rowhaul_cursor NO SCROLL CURSOR FOR ${asRecords(sql)}`);
      for (let wanted = FIRST_ROWS; ; ) {
        const result = await session.run(`FETCH ${wanted} FROM rowhaul_cursor`);
        yield recordsOf(result);
        if (result.length < wanted) return;
        const bytes = result.reduce((sum, [text]) => sum + ROW_OVERHEAD_BYTES + String(text).length, 0);
        wanted = Math.max(1, Math.min(wanted * FIRST_ROWS, Math.floor((BATCH_BYTES * wanted) / bytes)));
      }
    } finally {
      // After an error, the transaction is lost and so is the cursor.
      await (inTransaction ? session.run("CLOSE rowhaul_cursor").catch(() => {}) : session.run("COMMIT"));
    }
  }
}

function recordsOf(result: OdbcResult): TextRow[] {
  return result.map(([text]) => parseRecord(String(text)));
}

/** Reads `(1,,"a ""b""")`, where nothing is NULL. */
function parseRecord(text: string): TextRow {
  const fields: TextRow = [];
  for (let start = 1, end = 1; start < text.length; start = ++end) {
    if (text[start] === '"') {
      do end = text.indexOf('"', end + 1) + 1;
      while (text[end] === '"');
      fields.push(text.slice(start + 1, end - 1).replace(/(["\\])\1/g, "$1"));
    } else {
      while (end < text.length - 1 && text[end] !== ",") end++;
      fields.push(end > start ? text.slice(start, end) : null);
    }
    if (text[end] !== (end === text.length - 1 ? ")" : ","))
      throw new DatabaseError("other", undefined, "the ODBC driver has cut a row short", {
        remedy: "Use a postgres:// URL.",
      });
  }
  return fields;
}
