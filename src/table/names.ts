export interface NameRules {
  /** Names with the same key collide. */
  readonly key?: (name: string) => string;
  /** The longest name, in UTF-8 bytes. */
  readonly maxBytes?: number;
  readonly maxCharacters?: number;
  readonly reserved?: readonly string[];
  /** A name that starts with this gets an underscore in front. */
  readonly reservedPrefix?: string;
  /** A name that ends in a space gets an underscore behind it. */
  readonly refusesLastSpace?: boolean;
  /** Otherwise an empty name becomes an underscore. */
  readonly keepsEmpty?: boolean;
}

/** Makes names fit and differ, by cutting them and adding `_2`, `_3`. A name that is already fine keeps its place. */
export function distinctNames(wanted: readonly string[], rules: NameRules = {}): string[] {
  const {
    key = (name: string) => name,
    maxBytes = Number.POSITIVE_INFINITY,
    maxCharacters = maxBytes,
    reserved = [],
    reservedPrefix,
    refusesLastSpace,
    keepsEmpty,
  } = rules;
  const names = wanted
    .map((name) =>
      (name === "" && !keepsEmpty) || (reservedPrefix && key(name).startsWith(reservedPrefix)) ? `_${name}` : name,
    )
    .map((name) => (refusesLastSpace && /\s$/.test(name) ? `${name}_` : name));
  const taken = new Set(reserved.map(key));
  const claim = (name: string): boolean => !taken.has(key(name)) && Boolean(taken.add(key(name)));
  const kept = names.map(
    (name) => Buffer.byteLength(name) <= maxBytes && [...name].length <= maxCharacters && claim(name),
  );
  const lastTried = new Map<string, number>();
  return names.map((name, index) => {
    if (kept[index]) return name;
    for (let attempt = (lastTried.get(name) ?? 0) + 1; ; attempt++) {
      const suffix = attempt === 1 ? "" : `_${attempt}`;
      const candidate =
        cutToBytes([...name].slice(0, maxCharacters - suffix.length).join(""), maxBytes - suffix.length) + suffix;
      lastTried.set(name, attempt);
      if (claim(candidate)) return candidate;
    }
  });
}

export function cutToBytes(text: string, maxBytes: number): string {
  const bytes = Buffer.from(text);
  if (bytes.length <= maxBytes) return text;
  let end = maxBytes;
  while (end > 0 && (bytes[end] & 0xc0) === 0x80) end--;
  return bytes.toString("utf8", 0, end);
}

export const NAME_STYLES = ["keep", "lower", "snake"] as const;
export type NameStyle = (typeof NAME_STYLES)[number];

export function styleName(name: string, style: NameStyle): string {
  if (style === "keep") return name;
  if (style === "lower") return name.toLowerCase();
  const words = name
    .replace(/([\p{Ll}\p{N}])(\p{Lu})/gu, "$1 $2")
    .replace(/(\p{Lu})(\p{Lu}\p{Ll})/gu, "$1 $2")
    .match(/[\p{L}\p{M}\p{N}]+/gu);
  return (words?.join("_") ?? name).toLowerCase();
}

/** A name without what people do not mean by it. */
export function looseName(name: string): string {
  return name.trim().normalize("NFC").toLowerCase();
}

/** Joins letters and the accents that macOS stores apart from them. Full NFC would also exchange some ideographs. */
export function composed(name: string): string {
  return name.replace(/\P{M}\p{M}+|[\u1100-\u11ff]+/gu, (letter) => letter.normalize("NFC"));
}
