import { cannotApply } from "../../../src/database/script/errors.js";

/** A statement that moves a counter. */
export interface CounterSetting {
  /** The number of statements with rows before it. */
  readonly position: number;
  /** Undefined if it cannot be computed. */
  readonly next: string | undefined;
}

/** All that a script says of a sequence or a counted column. */
export interface CounterPlan {
  readonly start: string;
  readonly increment: string;
  /** In the order of their positions. */
  readonly settings: readonly CounterSetting[];
  /** What has drawn from it. Each column is converted on its own, so the order between two would be lost. */
  user?: string;
}

/** Where the script leaves a counter, if it says so. */
export function statedNext({ settings }: CounterPlan): string | undefined {
  return settings.at(-1)?.next;
}

/** Gives the numbers of a plan, in one reading of the rows. */
export class Counter {
  private next: bigint | undefined;
  private applied = 0;
  private hasDrawn = false;

  constructor(
    private readonly plan: CounterPlan,
    readonly user: string,
  ) {
    this.next = BigInt(plan.start);
  }

  /** Where the rows leave it, unless the script sets it after them. */
  get afterRows(): bigint | undefined {
    return this.hasDrawn && this.applied === this.plan.settings.length ? this.next : undefined;
  }

  /** `position` counts the statements with rows before this one. */
  draw(position: number, least?: bigint): string {
    const { plan } = this;
    plan.user ??= this.user;
    if (plan.user !== this.user)
      throw cannotApply(`taking numbers of one sequence in ${plan.user} and in ${this.user}`);
    for (; this.applied < plan.settings.length && plan.settings[this.applied].position <= position; this.applied++) {
      const { next } = plan.settings[this.applied];
      this.next = next === undefined ? undefined : BigInt(next);
    }
    if (this.next === undefined)
      throw cannotApply("taking a number from a counter that a query or an ALTER has changed");
    const number = least !== undefined && least > this.next ? least : this.next;
    [this.next, this.hasDrawn] = [number + BigInt(plan.increment), true];
    return String(number);
  }
}
