// All that the driver needs of the client beyond its public interface.
import { isUtf8 } from "node:buffer";
import type OracleDB from "oracledb";
import type { Connection } from "oracledb";
import { RowhaulError } from "../../src/base/error.js";

interface PacketReader {
  readBytesWithLength(): Buffer | null;
  readStr(form: number): string | null;
  parseOracleDate(bytes: Buffer, hasNoZone?: boolean, isInDatabaseZone?: boolean): Date | string;
}

interface ThinConnection {
  readonly _impl?: {
    readonly _protocol?: { readonly readBuf?: PacketReader };
    readonly nscon?: { disconnect(how: number): void };
  };
}

const AT_ONCE = 0x40;
const DATABASE_CHARACTERS = 1;
const MINUTE_MS = 60_000;

/** Changes how one connection parses what the server sends, so that any query is exact without being rewritten. */
export function readExactly(connection: Connection): void {
  const reader = (connection as ThinConnection)._impl?._protocol?.readBuf;
  if (!reader?.parseOracleDate || !reader.readStr || !reader.readBytesWithLength) {
    const remedy = "Install the version that rowhaul asks for, and do not call initOracleClient in the same process.";
    throw new RowhaulError("UNSUPPORTED", "oracledb is in thick mode, or of a version that would round times", remedy);
  }
  readTimesAsText(reader);
  markBadBytes(reader);
}

/** An error here would leave the answer half read. So bad text ends in a lone surrogate, which its decoder refuses. */
function markBadBytes(reader: PacketReader): void {
  const read = reader.readStr.bind(reader);
  reader.readStr = (form) => {
    if (form !== DATABASE_CHARACTERS) return read(form);
    const bytes = reader.readBytesWithLength();
    if (!bytes) return null;
    const text = bytes.toString();
    return text.includes("\ufffd") && !isUtf8(bytes) ? `${text}\ud800` : text;
  };
}

/** The client makes a Date of every time, even of one fetched as a string: in the local zone, and cut to milliseconds. */
function readTimesAsText(reader: PacketReader): void {
  const parse = reader.parseOracleDate.bind(reader);
  reader.parseOracleDate = (bytes, hasNoZone = true, isInDatabaseZone = false) => {
    if (hasNoZone) return clockText(bytes);
    const ahead = isInDatabaseZone ? Number(parse(bytes, false)) - Number(parse(bytes, false, true)) : 0;
    return clockText(bytes) + zoneText(ahead / MINUTE_MS);
  };
}

/** Century and year are 100 too high, and hour, minute and second one. Nanoseconds follow, unless there are none. */
function clockText(bytes: Buffer): string {
  const year = (bytes[0] - 100) * 100 + bytes[1] - 100;
  const date = `${year < 0 ? "-" : ""}${digits(Math.abs(year), 4)}-${digits(bytes[2])}-${digits(bytes[3])}`;
  const fraction = bytes.length < 11 ? "" : `.${digits(bytes.readUInt32BE(7), 9)}`.replace(/\.?0*$/, "");
  return `${date}T${digits(bytes[4] - 1)}:${digits(bytes[5] - 1)}:${digits(bytes[6] - 1)}${fraction}`;
}

function zoneText(minutes: number): string {
  const size = Math.abs(minutes);
  return minutes === 0 ? "Z" : `${minutes < 0 ? "-" : "+"}${digits(Math.floor(size / 60))}:${digits(size % 60)}`;
}

function digits(value: number, count = 2): string {
  return String(value).padStart(count, "0");
}

/** For a server that does not answer, whose socket would keep the process alive. It rolls back when it notices. */
export function dropSocket(connection: Connection): void {
  (connection as ThinConnection)._impl?.nscon?.disconnect(AT_ONCE);
}

export type OracleClient = typeof OracleDB;
