// libpq and the server leave a password as it is if SASLprep forbids one of its characters, such as an emoji. pg prepares
// every password.
import { createHash, createHmac, pbkdf2Sync } from "node:crypto";
import type pg from "pg";

/** What pg's declarations leave out. */
interface ScramClient {
  readonly password: unknown;
  readonly saslSession: { readonly clientNonce: string; serverSignature: string };
  readonly connection: pg.Connection & { sendSCRAMClientFinalMessage(message: string): void };
}

const hmac = (key: Buffer, text: string): Buffer => createHmac("sha256", key).update(text).digest();

/** Whether pg's preparation may have changed the password that a client has tried. */
export function mayHaveBeenPrepared({ password }: pg.Client): boolean {
  return (
    typeof password === "string" && (password !== password.normalize("NFKC") || /[\p{DI}\u1680\u1806]/u.test(password))
  );
}

/** Has a client prove its password as it is written. pg still checks the server's messages. */
export function useRawPassword(given: pg.Client): void {
  const client = given as unknown as ScramClient;
  const { connection } = client;
  const send = connection.sendSCRAMClientFinalMessage.bind(connection);
  let challenge = "";
  connection.on("authenticationSASLContinue", ({ data }: { data: string }) => {
    challenge = data;
  });
  connection.sendSCRAMClientFinalMessage = (prepared) => {
    const { s: salt, i: rounds } = Object.fromEntries(challenge.split(",").map((pair) => [pair[0], pair.slice(2)]));
    const salted = pbkdf2Sync(String(client.password), Buffer.from(salt, "base64"), Number(rounds), 32, "sha256");
    const answer = prepared.slice(0, prepared.lastIndexOf(",p="));
    const transcript = `n=*,r=${client.saslSession.clientNonce},${challenge},${answer}`;
    const key = hmac(salted, "Client Key");
    const signature = hmac(createHash("sha256").update(key).digest(), transcript);
    client.saslSession.serverSignature = hmac(hmac(salted, "Server Key"), transcript).toString("base64");
    send(`${answer},p=${Buffer.from(key.map((byte, at) => byte ^ signature[at])).toString("base64")}`);
  };
}
