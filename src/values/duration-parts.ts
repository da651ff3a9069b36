/** Months, days and time stay apart, because none is a fixed number of the next. */
export interface DurationParts {
  readonly months: bigint;
  readonly days: bigint;
  readonly micros: bigint;
}
