// Guesses a legacy code page by how much the words look like a language when they are decoded in it.
import iconv from "iconv-lite";

const MOST_WORDS = 1000;
const LONGEST_WORD = 200;
const NO_LETTER = String.raw`(?!\p{L})`;

/** The letters beyond ASCII of each language, with a weight where a rare language looks like a misread common one. */
type Alphabet = readonly [letters: string, weight?: number];
const WESTERN: readonly Alphabet[] = [
  [`[àâçéèêëîïôûüœ]|ù${NO_LETTER}`],
  ["[áéíóúü]|ñ(?=[aeiouáéíóú])"],
  [`[áàâãçéêíóôú]|õ(?=e)`],
  [`[àèéíïóòúüç]|[ìù]${NO_LETTER}`],
  ["[äöüßåé]"],
  ["[æøåé]"],
  ["[áðéíóúýþæö]", 0.9],
  ["[õäöüšž]", 0.9],
];
const LATIN_PAGES: Record<string, readonly Alphabet[]> = {
  "windows-1250": [
    ["[áčďéěíňóřšťúůýž]"],
    ["[áäčďéíĺľňóôŕšťúýž]"],
    ["[ąćęłńóśźż]"],
    ["[áéíóöőúüű]"],
    ["[čćđšž]"],
    ["[ăâîşţ]"],
  ],
  "iso-8859-2": [
    ["[áčďéěíňóřšťúůýž]", 0.99],
    ["[ąćęłńóśźż]", 0.99],
    ["[čćđšž]", 0.99],
  ],
  "windows-1254": [["[çğıöşüâîû\u0307]"]],
  "windows-1257": [
    ["[ąčęėįšųūž]", 0.98],
    ["[āčēģīķļņšūž]", 0.98],
  ],
};

/** The script of each page, and its most frequent letters. */
const SCRIPT_PAGES: Record<string, readonly [script: RegExp, frequent: string]> = {
  "windows-1251": [/\p{sc=Cyrillic}/u, "оеаинтсрвлкмдпуяі"],
  "koi8-r": [/\p{sc=Cyrillic}/u, "оеаинтсрвлкмдпуя"],
  cp866: [/\p{sc=Cyrillic}/u, "оеаинтсрвлкмдпуя"],
  "windows-1253": [/\p{sc=Greek}/u, "αοιετνηυρσςπκμλάέίόή"],
  "windows-1255": [/\p{sc=Hebrew}/u, "יוהלארתבמשנםדע"],
  "windows-1256": [/\p{sc=Arabic}/u, "اليمونهرتبعدةسفقح"],
  "windows-874": [/\p{sc=Thai}/u, "านรอกเงมยลวดทสตะิีั่้"],
};

/** The lead bytes of the everyday characters of each page. */
const WIDE_PAGES: Record<string, readonly [first: number, last: number]> = {
  shift_jis: [0x81, 0x98],
  gb18030: [0xb0, 0xd7],
  big5: [0xa4, 0xc6],
  "euc-jp": [0xb0, 0xcf],
  "euc-kr": [0xb0, 0xc8],
};
const FREQUENT_IDEOGRAPHS = new Set(
  "的一是不了人我在有他中大上国國个個到们們为為子和地出道也时時年月日生自下名姓前市省区區県都府京東东西南北海山川田本村町路号號" +
    "王李张張刘劉陈陳杨楊黄黃林吴吳周佐藤木高橋太郎花小公司会會社品价價格数數量金额額期间間编編类類型产產客户戶住所址电電话話城州广廣深台臺新天文学學三四五",
);
const FREQUENT_HANGUL = new Set(
  "이가는을의에하고다지기서로사한대자도리수시정인아어나일부상구전주성동김박최영민호름울경산명번",
);
const SYMBOL = /[€£¥¢°–—‘’“”„…©®™§µ±²³½¼×·«»¿¡ºª•´№\u00a0]/;

/**
 * The likeliest code page of text that is not Unicode. Where pages tie, the one in widest use wins. `isDos` favours the
 * pages of DOS, in which Windows writes the names in a zip.
 */
export function guessCodePage(sample: Buffer, isDos = false): string {
  const found = sample.toString("latin1").match(/[0-9@-\xff]+/g) ?? [];
  const words = [...new Set(found)].filter((word) => /[\x80-\xff]/.test(word)).slice(0, MOST_WORDS);
  const scores = (page: string, score: (word: string) => number): readonly [string, number] => {
    const decoded = words.map((word) => iconv.decode(Buffer.from(word, "latin1"), page).slice(0, LONGEST_WORD));
    return [page, decoded.reduce((sum, word) => sum + (/[\ufffd\x80-\x9f]/.test(word) ? -10 : score(word)), 0)];
  };
  // Western lists of names mix languages, so there each word may have its own.
  const western = WESTERN.map(latinScorer);
  const anyWestern = (word: string): number => Math.max(...western.map((score) => score(word)));
  const ranked = [
    scores("windows-1252", anyWestern),
    ...Object.entries(LATIN_PAGES).flatMap(([page, alphabets]) =>
      alphabets.map((alphabet) => scores(page, latinScorer(alphabet))),
    ),
    ...Object.entries(SCRIPT_PAGES).map(([page, [script, frequent]]) =>
      scores(page, (word) => scriptScore(word, script, frequent)),
    ),
    ...Object.keys(WIDE_PAGES).map((page) => scores(page, (word) => wideScore(word, page))),
    ...["macintosh", "cp850"].map((page) => scores(page, (word) => Math.min(anyWestern(word), anyWestern(word) * 0.9))),
  ];
  const forDos = (): typeof ranked => [
    ...["cp437", "cp850"].map((page) => scores(page, anyWestern)),
    ...Object.entries({ cp852: "windows-1250", cp857: "windows-1254" }).flatMap(([page, kin]) =>
      LATIN_PAGES[kin].map((alphabet) => scores(page, latinScorer(alphabet))),
    ),
    scores("cp737", (word) => 0.9 * scriptScore(word, ...SCRIPT_PAGES["windows-1253"])),
    ...ranked.map(([page, score]) => {
      const isUsual = page === "cp866" || page === "windows-874" || (isWidePage(page) && page !== "euc-jp");
      return [page, isUsual ? score : Math.min(score, score * 0.7)] as const;
    }),
  ];
  return (isDos ? forDos() : ranked).reduce((best, other) => (other[1] > best[1] + 1e-9 ? other : best))[0];
}

/** Whether the page has characters of two bytes. */
export function isWidePage(page: string): boolean {
  return page in WIDE_PAGES;
}

// Each score is about 1 for a byte that is as expected, and about -1 for one that is not.

function latinScorer([letters, weight = 1]: Alphabet): (word: string) => number {
  const own = new RegExp(letters, "gu");
  return (word) => {
    const [foreign, plain] = [count(word, /(?![a-zA-Zµºª])\p{L}/gu), count(word, /[a-z]/gi)];
    if (foreign > plain + 2) return -foreign;
    const known = Math.min(foreign, count(word.toLowerCase(), own));
    return (
      (known * weight + (foreign - known) * 0.2) * (plain > 0 ? 1 : 0.6) + symbolScore(word) - 1.5 * caseFlaws(word)
    );
  };
}

function scriptScore(word: string, script: RegExp, frequent: string): number {
  const letters = [...word].filter((character) => script.test(character));
  const others = [...word].filter((character) => !script.test(character)).join("");
  if (/\p{L}/u.test(others)) return -count(word, /[^\0-\x7f]/g);
  const weight = letters.length === 1 ? 0.3 : /\p{Lu}.*\p{Lu}/u.test(word) ? 0.9 : 1;
  const sum = letters.reduce((total, letter) => total + (frequent.includes(letter.toLowerCase()) ? 1.2 : 0.4), 0);
  // Greek and Hebrew have letters that only end a word.
  return sum * weight + symbolScore(word, others) - 1.5 * (caseFlaws(word) + count(word, /[ςךםןףץ]\p{L}/gu));
}

function wideScore(word: string, page: string): number {
  const [first, last] = WIDE_PAGES[page];
  const wide = word.match(/[^\0-\x7f]/gu) ?? [];
  const sum = wide.reduce((total, character) => {
    if (/[\uff61-\uff9f]/.test(character)) return total + 0.5;
    if (FREQUENT_IDEOGRAPHS.has(character) && page !== "euc-kr") return total + 2.8;
    if (FREQUENT_HANGUL.has(character) || (/[\u3041-\u30ff]/.test(character) && /jis|jp/.test(page)))
      return total + 2.8;
    if (/[\u3000-\u303f\uff01-\uff5e]/.test(character)) return total + 1.6;
    const [lead, trail] = iconv.encode(character, page);
    const isEveryday = lead >= first && lead <= last && (trail > 0xa0 || page === "shift_jis" || page === "big5");
    // Only Big5 has everyday characters with a low second byte, so a high one speaks against it.
    const usual = page === "euc-kr" ? 1.7 : page !== "big5" ? 1.6 : trail > 0xa0 ? 1.3 : 2;
    return total + (isEveryday ? usual : -1);
  }, 0);
  // An accent in a Western word swallows the next letter and leaves one ideograph among letters.
  return wide.length === 1 && /[a-z]/i.test(word) ? Math.min(sum, 0.3) : sum;
}

function symbolScore(word: string, characters = word): number {
  const symbols = characters.match(/[^\0-\x7f\p{L}]|[µºª]/gu) ?? [];
  const misplaced = count(word, /\p{L}[^\0-\x7f\p{L}\p{M}’‘´–—·…\u00a0]\p{L}|\p{L}[¿¡£¥]|\p{L}{3}[³¹±º]|[£³¹]\p{Ll}/gu);
  return symbols.reduce((total, symbol) => total + (SYMBOL.test(symbol) ? 0.9 : -1), 0) - 2 * misplaced;
}

function caseFlaws(word: string): number {
  return count(word, /\p{Ll}(?![A-Z])\p{Lu}|(?![a-zµ])\p{Ll}[A-Z](?![a-z])|\p{Lu}(?![A-Z])\p{Lu}\p{Ll}/gu);
}

function count(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}
