import { join } from "node:path";
import { PASSWORD } from "./postgres.js";
import { freePort, serverFolder, startServer } from "./process.js";

/** Starts a throwaway MinIO on loopback. */
export async function startMinio(programs) {
  const folder = serverFolder("minio");
  const address = `127.0.0.1:${await freePort()}`;
  const credentials = { accessKeyId: "rowhaul", secretAccessKey: PASSWORD };
  const stop = await startServer({
    command: join(programs, "minio"),
    args: ["server", join(folder, "data"), "--address", address, "--certs-dir", join(folder, "certs")],
    folder,
    env: {
      PATH: process.env.PATH,
      HOME: folder,
      MINIO_ROOT_USER: credentials.accessKeyId,
      MINIO_ROOT_PASSWORD: credentials.secretAccessKey,
      MINIO_UPDATE: "off",
      MINIO_BROWSER: "off",
    },
    stopSignal: "SIGKILL",
    async probe() {
      const { ok, status } = await fetch(`http://${address}/minio/health/cluster`);
      if (!ok) throw new Error(`its health is ${status}`);
    },
  });
  return { url: `http://${address}`, credentials, stop };
}
