import type { Duplex } from "node:stream";
import type pg from "pg";
import { DatabaseError } from "../../src/database/database-error.js";
import type { Settings } from "./settings.js";

const METHODS = ["password", "md5", "gss", "sspi", "scram-sha-256", "oauth", "none"];
const BOUND_SCRAM = "SCRAM-SHA-256-PLUS";

/** Holds a login to `require_auth` and `channel_binding`, which pg does not enforce. */
export class LoginGuard {
  readonly mayBind: boolean;
  private readonly mustBind: boolean;
  private readonly allowed: readonly string[];

  constructor(private readonly settings: Settings) {
    const binding = settings.choice("channel_binding", ["disable", "prefer", "require"]);
    [this.mayBind, this.mustBind] = [binding !== "disable", binding === "require"];
    this.allowed = allowedMethods(settings);
  }

  /** Connects, and hangs up before a password could answer a request that is not allowed. */
  async logIn(client: pg.Client): Promise<void> {
    const { connection } = client;
    let refusal: DatabaseError | undefined;
    let isProved = false;
    const asked = (method: string, isBound = false): void => {
      refusal ??= this.objection(method, isBound);
      if (refusal) connection.stream.destroy(refusal);
      isProved = method !== "scram-sha-256";
    };
    // These listeners come before pg's own, which `connect` adds.
    connection.on("authenticationCleartextPassword", () => asked("password"));
    connection.on("authenticationMD5Password", () => asked("md5"));
    connection.on("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) =>
      asked("scram-sha-256", Boolean(client.ssl) && mechanisms.includes(BOUND_SCRAM)),
    );
    // pg fails the login if the proof in this message is wrong, but not if the server leaves the message out.
    connection.on("authenticationSASLFinal", () => {
      isProved = true;
    });
    const restore = catchParserErrors(connection);
    await client.connect().catch((error: unknown) => Promise.reject(refusal ?? error));
    restore();
    if (!isProved) asked("none");
    if (refusal) throw refusal;
  }

  /** Throws if the login may not go without it. */
  giveUpBinding(): void {
    if (!this.mustBind) return;
    const remedy = "Have it signed with SHA-256, SHA-384 or SHA-512, or rely on sslmode=verify-full.";
    throw this.settings.refusal(
      "channel_binding",
      "cannot be honoured with the digest of the server's certificate",
      remedy,
    );
  }

  private objection(method: string, isBound: boolean): DatabaseError | undefined {
    const offer = method === "none" ? "the server did not authenticate" : `the server asks for ${method}`;
    const against = (name: "require_auth" | "channel_binding", problem: string, remedy: string): DatabaseError =>
      new DatabaseError("connection", undefined, this.settings.refusal(name, problem, remedy).problem, { remedy });
    if (!this.allowed.includes(method))
      return against("require_auth", `is not met: ${offer}`, "Check the address, and the server's pg_hba.conf.");
    if (!this.mustBind || isBound) return undefined;
    const remedy = "Channel binding needs TLS, and scram-sha-256 in the server's pg_hba.conf.";
    return against("channel_binding", `is not met: ${offer}${method === "none" ? "" : " without it"}`, remedy);
  }
}

/** pg throws out of its socket's listener when a server asks for GSSAPI or SSPI, which would end the process. */
function catchParserErrors(connection: pg.Connection): () => void {
  const inner = connection as pg.Connection & { attachListeners(stream: Duplex): void };
  const attach = inner.attachListeners.bind(inner);
  let restore = (): void => {};
  inner.attachListeners = (stream) => {
    attach(stream);
    const parse = stream.listeners("data").at(-1) as (bytes: Buffer) => void;
    const guarded = (bytes: Buffer): void => {
      try {
        parse(bytes);
      } catch (cause) {
        const remedy = "Check the address. rowhaul logs in by password or certificate, and not by GSSAPI or SSPI.";
        stream.destroy(
          new DatabaseError("connection", undefined, "the server asks for an unknown kind of login", { remedy, cause }),
        );
      }
    };
    stream.on("data", guarded).off("data", parse);
    restore = () => stream.on("data", parse).off("data", guarded);
  };
  return () => restore();
}

function allowedMethods(settings: Settings): readonly string[] {
  const listed = settings.text("require_auth")?.split(",");
  if (!listed) return METHODS;
  const isNegated = listed[0].startsWith("!");
  const named = METHODS.filter((method) => listed.includes(isNegated ? `!${method}` : method));
  if (named.length < listed.length)
    throw settings.refusal("require_auth", "is not valid", `List some of ${METHODS.join(", ")}, all or none with a !.`);
  return isNegated ? METHODS.filter((method) => !named.includes(method)) : named;
}
