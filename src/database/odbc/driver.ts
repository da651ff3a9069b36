import type { Driver } from "../driver.js";
import { identify, type ServerProbe } from "./identify.js";
import { OdbcSession } from "./session.js";

export const odbcDriver = (probes: readonly ServerProbe[]): Driver => ({
  async connect(address, options) {
    // SQLite's driver would make a missing file before it can be asked what it is. Others ignore the attribute.
    const first = await OdbcSession.open(address, options.purpose === "read" ? { NoCreat: "1" } : {}, options.signal);
    const server = await identify(first, probes, options).finally(() => first.close());
    const open = async (): Promise<OdbcSession> => {
      const session = await OdbcSession.open(address, server.attributes ?? {}, options.signal);
      session.explain = server.explain;
      return session;
    };
    const session = await open();
    try {
      return await server.connect(session, options, open);
    } catch (error) {
      await session.close();
      throw error;
    }
  },
});
