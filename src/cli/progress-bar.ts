import { printable } from "../base/error.js";
import type { Progress } from "../transfer/summary.js";
import { counted, grouped } from "./numbers.js";

const REDRAW_MS = 100;
const BAR_WIDTH = 16;
const CLEAR_LINE = "\r\x1b[K";

/** One line on a terminal: rows, rate and, where the size is known, a bar and the time left. */
export class ProgressBar {
  private readonly started = performance.now();
  private drawn = Number.NEGATIVE_INFINITY;

  constructor(private readonly terminal: NodeJS.WriteStream) {}

  update({ table, rows, fraction }: Progress): void {
    const now = performance.now();
    if (now - this.drawn < REDRAW_MS) return;
    this.drawn = now;
    const seconds = (now - this.started) / 1000;
    const parts = [counted(rows, "row"), `${grouped(rows / seconds)}/s`];
    if (fraction) {
      parts.unshift(
        `[${"#".repeat(Math.floor(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, ".")}] ${Math.floor(fraction * 100)}%`,
      );
      parts.push(`${clock((seconds * (1 - fraction)) / fraction)} left`);
    }
    this.draw([...parts, printable(table)].join("  ").slice(0, (this.terminal.columns || 80) - 1));
  }

  clear(): void {
    if (Number.isFinite(this.drawn)) this.draw("");
  }

  /** As bytes, because the escape sequence would be defused in text. */
  private draw(line: string): void {
    this.terminal.write(Buffer.from(CLEAR_LINE + line));
  }
}

function clock(seconds: number): string {
  const whole = Math.ceil(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}
