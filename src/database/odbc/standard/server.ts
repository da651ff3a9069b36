import { singleQuoted } from "../../dialect.js";
import type { OdbcServer } from "../server.js";
import { StandardOdbcConnection } from "./connection.js";
import type { OdbcEngine } from "./engine.js";
import { explainBy, noRowsIfRefused } from "./errors.js";
import { textRows } from "./introspection.js";

/** Characters of two, three and four bytes, which no code page but Unicode's has together. */
const SAMPLE = "é日😀";

export function standardServer(engine: OdbcEngine): OdbcServer {
  return {
    attributes: engine.attributes,
    explain: explainBy(engine.errors),
    async connect(session, { schema }, openAnother) {
      const rows = (sql: string) => textRows(session, sql);
      const probe = engine.unicodeProbeSql(singleQuoted(SAMPLE), [...SAMPLE].length);
      const carriesUnicode = (await rows(probe).catch(noRowsIfRefused)).at(0)?.[0].trimEnd() === SAMPLE;
      const setup = await engine.setUp({ schema, carriesUnicode, rows });
      const client = await session.use(async (own) => own);
      return new StandardOdbcConnection({ session, client, engine, setup, carriesUnicode, openAnother });
    },
  };
}
