import type { Server } from "./server.js";

/** The languages that both flavours sort by their own rules: MySQL's code, and MariaDB's name. */
const LANGUAGES = Object.entries({
  cs: "czech",
  da: "danish",
  de_pb: "german2",
  eo: "esperanto",
  es: "spanish",
  es_trad: "spanish2",
  et: "estonian",
  hr: "croatian",
  hu: "hungarian",
  is: "icelandic",
  la: "roman",
  lt: "lithuanian",
  lv: "latvian",
  pl: "polish",
  ro: "romanian",
  sk: "slovak",
  sl: "slovenian",
  sv: "swedish",
  tr: "turkish",
  vi: "vietnamese",
  nb: "danish",
  nn: "danish",
  gl: "spanish",
  bs: "croatian",
  sr_latn: "croatian",
  "": "",
});

const EXACT = ["utf8mb4_0900_bin", "utf8mb4_nopad_bin", "utf8mb4_bin"];

export interface Substitute {
  readonly name: string;
  /** Whether it follows the same rules. Any other may take different texts for equal. */
  readonly isTwin: boolean;
}

/** The collation that tells `a` from `A` and from `a` with a space after it, as the other engines do. */
export function exactCollation(server: Server): string {
  // Newer MariaDBs know MySQL's name too.
  const names = server.flavour === "MySQL" ? EXACT : EXACT.slice(1);
  return names.find((name) => server.hasCollation(name)) ?? "utf8mb4_bin";
}

/** The nearest that a server has to a collation that it lacks. It is of utf8mb4, which holds every text. */
export function substituteFor(given: string, server: Server): Substitute {
  const name = given.toLowerCase();
  if (name.endsWith("_bin")) return { name: exactCollation(server), isTwin: true };
  const strength = /_(a[is]_c[is])(_ks)?$/.exec(name)?.[1].replace("ai_cs", "as_cs");
  const language = /^[a-z\d]+_(?:(\w*?)_?0900|uca1400_(\w*?)_?(?:nopad_)?a[is]_c[is]$)/.exec(name);
  const pair = language && LANGUAGES.find(([code, word]) => code === language[1] || word === language[2]);
  const spellings = ([code, word]: readonly string[]): string[] =>
    [
      [code, "0900", strength ?? "ai_ci"],
      ["uca1400", word, "nopad", strength ?? "ai_ci"],
    ].map((parts) => ["utf8mb4", ...parts.filter(Boolean)].join("_"));
  const found = (names: readonly string[]): string | undefined => names.find((other) => server.hasCollation(other));
  const twin = pair && !name.endsWith("_ks") ? found(spellings(pair)) : undefined;
  if (twin) return { name: twin, isTwin: true };
  const older = name.endsWith("_ci") ? ["utf8mb4_unicode_520_nopad_ci", "utf8mb4_unicode_520_ci"] : [];
  return { name: found([...spellings(["", ""]), ...older]) ?? exactCollation(server), isTwin: false };
}
