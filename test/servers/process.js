import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, chownSync, closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";

const NOBODY = 65_534;
const START_SECONDS = 60;

/** Database servers refuse to run as root. */
export const serverUser = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

export function serverFolder(name) {
  const folder = mkdtempSync(join(tmpdir(), `rowhaul-${name}-`));
  chmodSync(folder, 0o755);
  if (serverUser.uid) chownSync(folder, serverUser.uid, serverUser.gid);
  return folder;
}

/** Runs a program that prepares a server's folder. */
export const runAsServer = (command, args, folder, env) =>
  promisify(execFile)(command, args, { ...serverUser, cwd: folder, env });

/** Starts a server, waits until `probe` succeeds, and returns the function that stops it and removes its folder. */
export async function startServer({ command, args, folder, env, stopSignal, probe }) {
  // A pipe would fill up and stop the server whenever this process waits for a command.
  const logPath = join(folder, "errors.log");
  const log = openSync(logPath, "w");
  const child = spawn(command, args, { ...serverUser, cwd: folder, env, stdio: ["ignore", "ignore", log] });
  closeSync(log);
  const exited = once(child, "exit");
  const kill = () => child.kill(stopSignal);
  process.once("exit", kill);
  const stop = async () => {
    process.off("exit", kill);
    kill();
    await exited;
    rmSync(folder, { recursive: true, force: true });
  };
  for (const deadline = Date.now() + START_SECONDS * 1000; ; await setTimeout(100)) {
    try {
      await probe();
      return stop;
    } catch (error) {
      if (child.exitCode === null && Date.now() < deadline) continue;
      const said = readFileSync(logPath, "utf8").slice(-4000);
      await stop();
      throw new Error(`${command} did not start: ${error.message}\n${said}`);
    }
  }
}
