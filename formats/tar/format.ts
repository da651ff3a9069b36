import type { ArchiveFormat } from "../../src/files/archive-format.js";

export const tar: ArchiveFormat = {
  name: "tar",
  extension: /\.tar$/i,
  isSequential: true,
  async open(source) {
    const [{ TarReader }, { writeTar }] = await Promise.all([import("./tar-reader.js"), import("./tar-writer.js")]);
    return {
      reader: source && new TarReader(source.unpacked ?? source.bytes, source.limits, source.isChecked),
      write: (entries: Parameters<typeof writeTar>[0]) => writeTar(entries),
    };
  },
  async findPieces(name, pieceFolder) {
    if (!pieceFolder.canSeek || !(/\.tar([._-]?\d+)?$/i.test(name) || pieceFolder.after?.(name) !== undefined))
      return undefined;
    return (await import("./volumes.js")).findVolumes(name, pieceFolder);
  },
};
