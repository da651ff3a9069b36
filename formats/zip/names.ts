import { isUtf8 } from "node:buffer";
import { crc32 } from "node:zlib";
import type { Entry } from "yauzl";
import { type NameReader, nameReader } from "../../src/files/entry-names.js";

export const UTF8_NAME_FLAG = 0x800;
export const UNIX = 3;
const UNICODE_PATH = 0x7075;

/** Undefined where every name is Unicode. macOS and Linux tools write UTF-8 without setting the flag. */
export async function legacyNames(records: readonly Entry[]): Promise<NameReader | undefined> {
  const legacy = records.filter((record) => !isUtf8(record.fileNameRaw) && statedName(record) === undefined);
  if (legacy.length === 0) return undefined;
  const system = legacy[0].versionMadeBy >> 8 === UNIX ? "unix" : "dos";
  return nameReader(
    legacy.map(({ fileNameRaw }) => fileNameRaw),
    system,
  );
}

/** Backslashes are looked for only in the decoded name, because that byte also ends many Chinese and Japanese characters. */
export function nameOf(record: Entry, legacy: NameReader | undefined): string {
  const name = statedName(record) ?? legacy?.read(record.fileNameRaw) ?? String(record.fileNameRaw);
  // Should the guess be wrong, such a byte before the extension must still not start a name.
  return name.replace(/(?<![^ -~])\\|\\(?!\.\w+$)/g, "/");
}

function statedName({ generalPurposeBitFlag, fileNameRaw, extraFields }: Entry): string | undefined {
  // A tool that renames an entry may leave the field as it was, which its checksum shows.
  const field = extraFields.find(
    ({ id, data }) =>
      id === UNICODE_PATH && data.length > 5 && data[0] === 1 && data.readUInt32LE(1) === crc32(fileNameRaw),
  );
  const bytes = field?.data.subarray(5) ?? (generalPurposeBitFlag & UTF8_NAME_FLAG ? fileNameRaw : undefined);
  return bytes && isUtf8(bytes) ? String(bytes) : undefined;
}
