import { once } from "node:events";
import { connect, createServer } from "node:net";

/**
 * Stands before a server of the tests, without TLS, and stops at the first statement that matches the last of `steps`,
 * once the others have passed in turn. `stopped` resolves when the server has answered it, or with `isDelivered: false`
 * when it has been held back.
 */
export async function stoppingProxy(url, steps, { isDelivered = true } = {}) {
  const target = new URL(url);
  const port = Number(target.port);
  const [awaited, sockets] = [[steps].flat(), new Set()];
  let stop;
  const stopped = new Promise((resolve) => (stop = resolve));
  const server = createServer((client) => {
    const upstream = connect(port, "127.0.0.1");
    let isStopping = false;
    for (const socket of [client, upstream]) sockets.add(socket.setNoDelay().on("error", () => {}));
    client.on("close", () => client.isHalfOpen || upstream.destroy());
    upstream.on("close", () => client.destroy());
    const halt = (held) =>
      stop({
        resume() {
          isStopping = false;
          (isDelivered ? client : upstream).write(held);
        },
        cut: () => client.destroy(),
        /** The server does not hear of it. */
        cutClientOnly: () => Object.assign(client, { isHalfOpen: true }).destroy(),
      });
    client.on("data", (bytes) => {
      if (awaited[0]?.test(bytes.toString("latin1")) && awaited.shift() && awaited.length === 0) isStopping = true;
      if (isStopping && !isDelivered) halt(bytes);
      else upstream.write(bytes);
    });
    upstream.on("data", (bytes) => (isStopping ? halt(bytes) : client.write(bytes)));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  target.port = server.address().port;
  target.search = target.protocol === "mysql:" ? "ssl-mode=DISABLED" : "sslmode=disable";
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { url: target.href, stopped, close };
}
