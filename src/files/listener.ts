import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { closedError, messageOf, RowhaulError } from "../base/error.js";
import type { FileEncoding } from "../io/character-codecs.js";
import { StreamDevice } from "../io/stream-device.js";
import { BufferedFile, type File } from "./file.js";
import { parseMode } from "./open-file.js";

export interface SocketOptions {
  /** The default is loopback. */
  readonly host?: string;
  readonly encoding?: FileEncoding;
}

/** Takes TCP connections. It neither encrypts nor asks who is calling. */
export interface Listener extends AsyncDisposable {
  readonly host: string;
  readonly port: number;
  /** Waits for the next connection. */
  accept(): Promise<File>;
  /** Waits for a new connection, or for input or the end on one that was accepted. Each gets its turn. */
  waitForRequest(): Promise<{ readonly socket: File; readonly isNew: boolean }>;
  /** Stops listening. Accepted sockets stay open. */
  close(): Promise<void>;
}

const LOOPBACK = "127.0.0.1";

/** Listens on a port, or on a free one for 0. */
export async function openListener(
  port: number,
  options: SocketOptions & { readonly backlog?: number } = {},
): Promise<Listener> {
  const { host = LOOPBACK, encoding = "utf-8", backlog } = options;
  const server = createServer({ allowHalfOpen: true });
  const listener = new TcpListener(server, encoding);
  await started(host, port, () => once(server.listen({ host, port, backlog }), "listening"));
  ({ address: listener.host, port: listener.port } = server.address() as AddressInfo);
  return listener;
}

/** Connects to a listener. */
export async function openSocket(
  port: number,
  { host = LOOPBACK, encoding = "utf-8" }: SocketOptions = {},
): Promise<File> {
  return started(host, port, async () => {
    const socket = connect({ host, port, allowHalfOpen: true });
    await once(socket, "connect");
    return socketFile(socket, encoding);
  });
}

async function started<T>(host: string, port: number, start: () => Promise<T>): Promise<T> {
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw new RowhaulError("VALUE_RANGE", `${port} is not a port`, "Give 0 to 65535.");
  return start().catch((cause: unknown) => {
    throw new RowhaulError("IO", messageOf(cause), "Check the host and the port.", {
      cause,
      place: { path: [`${host}:${port}`] },
    });
  });
}

function socketFile(
  socket: Socket,
  encoding: FileEncoding,
  onClose?: () => void,
): BufferedFile & { device: StreamDevice } {
  const streams = { input: () => socket, output: () => socket, owned: socket.setNoDelay().on("error", () => {}) };
  const device = new StreamDevice(`${socket.remoteAddress}:${socket.remotePort}`, streams);
  return Object.assign(new BufferedFile(device, parseMode("r+"), encoding, onClose), { device });
}

class TcpListener implements Listener {
  host = "";
  port = 0;
  private isClosed = false;
  private readonly arrived: Socket[] = [];
  private readonly accepted = new Set<File>();
  private waiting: (() => void)[] = [];
  private readonly wake = (): void => {
    for (const wake of this.waiting.splice(0)) wake();
  };

  constructor(
    private readonly server: Server,
    private readonly encoding: FileEncoding,
  ) {
    server.on("error", () => {});
    server.on("connection", (socket) => {
      this.arrived.push(socket.on("error", () => {}));
      this.wake();
    });
  }

  accept(): Promise<File> {
    return this.waitFor(() => this.takeArrived());
  }

  waitForRequest(): Promise<{ socket: File; isNew: boolean }> {
    return this.waitFor(() => {
      const fresh = this.takeArrived();
      const socket = fresh ?? [...this.accepted].find((other) => other.inputReady());
      if (socket && this.accepted.delete(socket)) this.accepted.add(socket);
      return socket && { socket, isNew: socket === fresh };
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.server.close();
    for (const socket of this.arrived.splice(0)) socket.destroy();
    this.accepted.clear();
    this.wake();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private takeArrived(): File | undefined {
    const socket = this.arrived.shift();
    if (!socket) return undefined;
    const file = socketFile(socket, this.encoding, () => this.accepted.delete(file));
    file.device.watchers.add(this.wake);
    this.accepted.add(file);
    return file;
  }

  private async waitFor<T>(find: () => T | undefined): Promise<T> {
    for (;;) {
      if (this.isClosed) throw closedError("listener");
      const found = find();
      if (found) return found;
      await new Promise<void>((wake) => this.waiting.push(wake));
    }
  }
}
