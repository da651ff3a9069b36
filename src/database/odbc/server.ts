import type { Connection, ConnectOptions } from "../driver.js";
import type { ErrorExplainer } from "./errors.js";
import type { OdbcSession } from "./session.js";
import type { Attributes } from "./settings.js";

/** What it takes to work with one kind of server through ODBC. */
export interface OdbcServer {
  /** The settings that its ODBC driver must have, whatever the data source says. */
  readonly attributes?: Attributes;
  readonly explain: ErrorExplainer;
  /** The caller closes the session if this throws. `openAnother` gives a second session with the same settings. */
  connect(session: OdbcSession, options: ConnectOptions, openAnother: () => Promise<OdbcSession>): Promise<Connection>;
}
