// Each mutant's result is written as it comes, so a run can be stopped at any moment and go on later.
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const CONTEXT_LINES = 2;

export const digest = (value) => createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 20);
export const isDetected = ({ status }) => status === 'Killed' || status === 'Timeout';

/** A mutant is known by the lines around it, so an edit elsewhere in its file leaves its result standing. */
export function keyOf(file, source, { start, end }, replacement) {
  const lines = source.split('\n').slice(Math.max(0, start.line - CONTEXT_LINES), end.line + 1 + CONTEXT_LINES);
  return digest([file, lines, start.column, end.column, replacement]);
}

export class Results {
  constructor(folder, part) {
    this.log = join(folder, `${part}.jsonl`);
    this.plan = join(folder, `${part}-mutants.json`);
  }

  /** The latest result of each mutant, by its key. */
  read() {
    // What follows the last line end is empty, or was cut off by a kill.
    const lines = existsSync(this.log) ? readFileSync(this.log, 'utf8').split('\n').slice(0, -1) : [];
    return new Map(lines.map((line) => JSON.parse(line)).map((result) => [result.key, result]));
  }

  add(result) {
    appendFileSync(this.log, `${JSON.stringify(result)}\n`);
  }

  /** By file, the mutants that it had when it was last looked at. */
  mutants() {
    return existsSync(this.plan) ? JSON.parse(readFileSync(this.plan, 'utf8')) : {};
  }

  noteMutants(byFile) {
    writeFileSync(this.plan, JSON.stringify({ ...this.mutants(), ...byFile }));
  }
}
