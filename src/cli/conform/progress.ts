import { styleText } from 'node:util';
import { totals } from '../../conformance/reports/text.js';
import { inWords, type CaseResult, type CaseVerdict } from '../../conformance/run/results.js';
import { print } from '../terminal/output.js';

const COLOURS = {
  pass: 'green',
  fail: 'red',
  warning: 'yellow',
  'not-applicable': 'gray',
  'expected-failure': 'gray',
  'unexpected-pass': 'red',
  'could-not-run': 'yellow',
} as const satisfies Record<CaseVerdict, string>;

const CLEAR_LINE = '\r\x1b[K';

/** A line for each case as it ends. At a terminal, a last line keeps count. */
export class CaseProgress {
  readonly #results: CaseResult[] = [];
  readonly #reasons = new Set<string | undefined>();
  readonly #live = process.stdout.isTTY === true && process.env.TERM !== 'dumb';

  constructor(private readonly total: number) {}

  show(result: CaseResult): void {
    const { verdict, id, title, reason, seed } = result;
    this.#results.push(result);
    this.clear();
    // Hundreds of cases that could not run for one reason would scroll the rest away.
    const repeats = verdict === 'could-not-run' && this.#reasons.has(reason);
    if (verdict === 'could-not-run') this.#reasons.add(reason);
    const word = inWords(verdict).padEnd(17);
    const coloured = this.#live && process.stdout.hasColors() ? styleText(COLOURS[verdict], word) : word;
    const text = verdict === 'not-applicable' ? reason : title;
    if (!repeats) print(`${coloured}${id.padEnd(39)} ${text}${seed === undefined ? '' : `, seed ${seed}`}`);
    const count = `${this.total - this.#results.length} to go; ${totals({ results: this.#results })}`;
    if (this.#live) process.stdout.write(count.slice(0, (process.stdout.columns || 80) - 1));
  }

  clear(): void {
    if (this.#live) process.stdout.write(CLEAR_LINE);
  }
}
