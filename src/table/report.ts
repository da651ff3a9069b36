import type { RowhaulError } from "../base/error.js";
import type { NotCarried } from "./catalog.js";

/** Collects what a run has to tell besides its rows. Saying a thing twice, as a second pass does, lists it once. */
export class Report {
  /** Takes the place of a failed run's error, if the target could not be put back as it was. */
  notUndone: RowhaulError | undefined;
  private readonly messages = new Set<string>();
  private readonly lasting = new Set<string>();
  private readonly required = new Map<string, NotCarried>();
  private readonly notAskedFor = new Map<string, NotCarried>();

  get warnings(): string[] {
    return [...this.messages, ...this.lasting];
  }

  get notCarried(): NotCarried[] {
    return [...this.refusedByStrict, ...this.notAskedFor.values()];
  }

  /** What `--strict` refuses. */
  get refusedByStrict(): NotCarried[] {
    return [...this.required.values()];
  }

  warn(message: string): void {
    this.messages.add(message);
  }

  /** A warning about the run itself, which `clear` leaves. */
  warnOfRun(message: string): void {
    this.lasting.add(message);
  }

  addNotCarried(kind: string, name: string, reason: string): void {
    this.required.set(JSON.stringify([kind, name]), { kind, name, reason });
  }

  /** @deprecated A registered driver may know `addNotCarried` by this name. */
  omit(kind: string, name: string, reason: string): void {
    this.addNotCarried(kind, name, reason);
  }

  /** Lists something that is left out unless it is asked for, so that `--strict` does not mind it. */
  addNotAskedFor(kind: string, name: string, reason: string): void {
    this.notAskedFor.set(JSON.stringify([kind, name]), { kind, name, reason });
  }

  clear(): void {
    this.notAskedFor.clear();
    this.messages.clear();
    this.required.clear();
  }
}
