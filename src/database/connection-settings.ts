import { printable, RowhaulError } from "../base/error.js";

export const IN_URL = "the URL";
const CONNECT_SECONDS = 30;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface Setting {
  readonly name: string;
  readonly value: string;
  /** The URL, a variable's name, or a file and its line. */
  readonly source: string;
}

/** Names the setting and where it is set. Its value is left out, because it may be a secret. */
export function refusal({ name, source }: Omit<Setting, "value">, problem: string, remedy: string): RowhaulError {
  return new RowhaulError("USAGE", printable(`${name} in ${source} ${problem}`), remedy);
}

/** The settings of one connection. Of two with the same name, the later counts. */
export class ConnectionSettings<Name extends string> {
  private readonly byName: ReadonlyMap<string, Setting>;

  constructor(settings: readonly Setting[]) {
    this.byName = new Map(settings.map((setting) => [setting.name, setting]));
  }

  /** Undefined also for an empty value. */
  text(name: Name): string | undefined {
    return this.byName.get(name)?.value || undefined;
  }

  sourceOf(name: Name): string | undefined {
    return this.byName.get(name)?.source;
  }

  choice<Choice extends string>(name: Name, choices: readonly Choice[]): Choice | undefined {
    const text = this.text(name)?.toLowerCase();
    const choice = choices.find((other) => other.toLowerCase() === text);
    if (text === undefined || choice !== undefined) return choice;
    throw this.refusal(name, "is not valid", `Use ${choices.join(", ")}.`);
  }

  /** A name without a value is on. */
  flag(name: Name): boolean | undefined {
    const value = this.byName.get(name)?.value;
    if (value === undefined) return undefined;
    if (/^(1|true|on|yes|)$/i.test(value)) return true;
    if (/^(0|false|off|no)$/i.test(value)) return false;
    throw this.refusal(name, "is not valid", "Use true or false.");
  }

  /** For a setting in seconds. */
  milliseconds(name: Name): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (Number.isNaN(Number(text))) throw this.refusal(name, "is not valid", "Give a number of seconds.");
    return Math.min(Math.max(Number(text) * 1000, 0), LONGEST_TIMER_MS);
  }

  /** 0 stands for no limit. */
  connectTimeout(name: Name): number {
    // A variable that changes neither the target nor its security is no reason to stop.
    if (/^[A-Z_]+$/.test(this.sourceOf(name) ?? "") && Number.isNaN(Number(this.text(name))))
      return CONNECT_SECONDS * 1000;
    return this.milliseconds(name) ?? CONNECT_SECONDS * 1000;
  }

  /** `text` is one of the setting's ports, if it has several. */
  port(name: Name, text = this.text(name)): number | undefined {
    if (!text) return undefined;
    if (/^\s*\d+\s*$/.test(text) && Number(text) < 65_536) return Number(text) || undefined;
    throw this.refusal(name, "is not valid", "Give a number up to 65535.");
  }

  refusal(name: Name, problem: string, remedy: string): RowhaulError {
    return refusal({ name, source: this.sourceOf(name) ?? "the defaults" }, problem, remedy);
  }
}
