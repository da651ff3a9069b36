/** Which entries of one source have a later copy, as `tar -r` adds it. Only the last counts, as when it is unpacked. */
export class EntryCopies {
  /** Whether a pass has come to the end, so that no more will turn up. */
  areKnown = false;
  /** Whether what was read before the latest pass may have been an old copy. */
  hasNews = false;
  private readonly counts = new Map<string, number>();

  /** What the paths in an inner archive start with, so that nothing known of an old copy is taken for the new one's. */
  prefixIn(path: string): string {
    return `${path}\0${this.counts.get(path) ?? 1}\0`;
  }

  /** For one pass: says of each path in turn whether it is an `old` copy, one that was not known, or the `last` of several. */
  startPass(): (path: string) => "only" | "old" | "unknown" | "last" {
    const seen = new Map<string, number>();
    return (path) => {
      // Tools write these for letters that they cannot store, so the names may have differed.
      if (/[?\ufffd]/.test(path)) return "only";
      const [count, known] = [(seen.get(path) ?? 0) + 1, this.counts.get(path) ?? 1];
      seen.set(path, count);
      if (count <= known) return count < known ? "old" : count > 1 ? "last" : "only";
      this.counts.set(path, count);
      this.hasNews = true;
      return "unknown";
    };
  }
}
