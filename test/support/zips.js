// Zips as tools on other systems write them: with names in any bytes, and without zip64 however large they are.
import { crc32 } from "node:zlib";
import { pack } from "../../formats/zip/extra-fields.js";

const NONE = Buffer.alloc(0);
const wrapped = (number) => [4, number % 2 ** 32];

function common(
  name,
  data,
  { size = Buffer.byteLength(data), extra = NONE, method = 0, crc = crc32(data), length = size },
) {
  const start = pack([2, 20], [2, 0], [2, method], [4, 0x210000], [4, crc], wrapped(size), wrapped(length));
  return Buffer.concat([start, pack([2, Buffer.byteLength(name)], [2, extra.length])]);
}

export function localHeader(name, data, options = {}) {
  return Buffer.concat([pack([4, 0x04034b50]), common(name, data, options), Buffer.from(name), options.extra ?? NONE]);
}

export function centralHeader(name, data, offset, options = {}) {
  const fields = [pack([4, 0x02014b50], [2, 20]), common(name, data, options), Buffer.alloc(10), pack(wrapped(offset))];
  return Buffer.concat([...fields, Buffer.from(name), options.extra ?? NONE]);
}

export function endRecord(count, size, offset) {
  return pack([4, 0x06054b50], [4, 0], [2, count % 65_536], [2, count % 65_536], [4, size], wrapped(offset), [2, 0]);
}

/** Of stored entries, each `[name, data, extra field]`. */
export function zipOf(entries) {
  const [parts, directory] = [[], []];
  let offset = 0;
  for (const [name, data, extra] of entries) {
    directory.push(centralHeader(name, data, offset, { extra }));
    parts.push(Buffer.concat([localHeader(name, data, { extra }), Buffer.from(data)]));
    offset += parts.at(-1).length;
  }
  const list = Buffer.concat(directory);
  return Buffer.concat([...parts, list, endRecord(entries.length, list.length, offset)]);
}
