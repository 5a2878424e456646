// One run of the suite, from the command's options to its reports.
import { randomInt } from 'node:crypto';
import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { casesFor } from '../../conformance/cases/index.js';
import { htmlReport } from '../../conformance/reports/html.js';
import { jsonReport, junitReport, REPORT_FORMAT } from '../../conformance/reports/machine.js';
import { closingLines } from '../../conformance/reports/text.js';
import type { Case, TargetRole } from '../../conformance/run/case.js';
import { succeeded, type CaseResult, type ConformanceRun } from '../../conformance/run/results.js';
import { readRules, type SpecRules } from '../../conformance/run/rules.js';
import { CUT_SHORT, runCases } from '../../conformance/run/runner.js';
import { KnownFailures, select } from '../../conformance/run/selection.js';
import { readTarget, type ConformanceTarget } from '../../conformance/target/target-file.js';
import { FanoutError, printable } from '../../support/errors.js';
import { fileError } from '../../support/files.js';
import { endpoint } from '../../support/ports.js';
import { print, warn } from '../terminal/output.js';
import { stopSignal } from '../terminal/signals.js';
import { CaseProgress } from './progress.js';

export interface ConformFlags {
  readonly target?: string;
  readonly port?: number;
  readonly run?: string[];
  readonly skip?: string[];
  readonly slow?: boolean;
  readonly list?: boolean;
  readonly knownFailures?: string;
  readonly seed?: number;
  readonly jobs: number;
  readonly json?: string;
  readonly junit?: string;
  readonly html?: string;
}

const NO_CASES = 'The selection has no case. "--list" shows the ids and rules that --run and --skip match.';

/** Gives whether all is well. */
export async function conform(role: TargetRole, options: ConformFlags): Promise<boolean> {
  const { run = [], skip = [], slow = false } = options;
  const cases = select(casesFor(role), { run, skip, slow });
  if (options.list) return list(cases, options);
  // A closed terminal must not leave the programs that the suite has started, or lose the reports.
  process.on('SIGHUP', () => process.emit('SIGTERM'));
  const result = await new ConformCommand(role, cases, options).run();
  print(...closingLines(result));
  const leftOut = select(casesFor(role), { run, skip, slow: true }).length - cases.length;
  if (leftOut > 0) print(`--slow adds ${leftOut} that ${leftOut === 1 ? 'waits' : 'wait'} for the silence limit.`);
  for (const problem of result.problems) warn(`fanout: ${printable(problem)}`);
  return succeeded(result);
}

function list(cases: readonly Case[], { json }: ConformFlags): boolean {
  if (cases.length === 0) throw new FanoutError(NO_CASES);
  print(...cases.map(({ id, rules, title }) => `${id.padEnd(39)} ${rules.join(',').padEnd(14)} ${title}`));
  const listed = cases.map(({ id, rules, title }) => ({ id, requirements: rules, title }));
  if (json !== undefined) writeReport(json, `${JSON.stringify({ format: REPORT_FORMAT, cases: listed }, null, 2)}\n`);
  return true;
}

class ConformCommand {
  readonly #started = new Date();
  readonly #start = performance.now();
  readonly #rules: SpecRules = readRules();
  readonly #results = new Map<string, CaseResult>();
  readonly #signal = stopSignal();
  readonly #seed: number;
  readonly #target: ConformanceTarget | undefined;
  readonly #known: KnownFailures | undefined;

  constructor(
    private readonly role: TargetRole,
    private readonly cases: readonly Case[],
    private readonly options: ConformFlags,
  ) {
    const { target, port, knownFailures, seed } = options;
    const file = target === undefined ? undefined : readTarget(target);
    this.#target = file && { ...file, ports: { ...file.ports, [role]: port ?? file.ports[role] } };
    this.#known = knownFailures === undefined ? undefined : new KnownFailures(knownFailures);
    this.#seed = seed ?? randomInt(2 ** 31);
  }

  async run(): Promise<ConformanceRun> {
    // At once, so that a bad path shows now, and a run that is killed does not leave an earlier run's reports.
    this.#write(this.#outcome([CUT_SHORT]), (path) => !isStream(path));
    const problems = this.#known?.stale(casesFor(this.role)) ?? [];
    try {
      const problem = this.cases.length === 0 ? NO_CASES : await this.#runCases();
      if (problem !== undefined) problems.unshift(problem);
    } catch (error) {
      if (!(error instanceof FanoutError)) throw error;
      problems.unshift(`${error.message} ${error.mend ?? ''}`.trim());
    }
    const run = this.#outcome(problems);
    this.#write(run, () => true);
    return run;
  }

  get #name(): string {
    const { role } = this;
    if (!this.#target) return `fanout's own ${role}`;
    const address = endpoint(this.#target.host, this.#target.ports[role]);
    if (role !== 'platform') return `the ${role} at ${address}`;
    return this.#target.launch
      ? `the platform that ${this.options.target} starts`
      : `the platform that dials ${address}`;
  }

  async #runCases(): Promise<string | undefined> {
    const { role, cases, options } = this;
    const signal = this.#signal;
    print(`Testing ${this.#name}: ${cases.length} ${cases.length === 1 ? 'case' : 'cases'}, seed ${this.#seed}.`);
    const progress = new CaseProgress(cases.length);
    const onResult = (plain: CaseResult): void => {
      const result = this.#known?.apply(plain) ?? plain;
      this.#results.set(result.id, result);
      progress.show(result);
    };
    const against = async (target: ConformanceTarget): Promise<string | undefined> => {
      const unreachable = await runCases({
        role,
        target,
        cases,
        rules: this.#rules,
        seed: this.#seed,
        jobs: options.jobs,
        signal,
        onResult,
      });
      progress.clear();
      return signal.aborted ? CUT_SHORT : unreachable && `The target is unreachable. ${unreachable}`;
    };
    if (this.#target) return against(this.#target);
    // Only now, so that a run against a target loads no database.
    const own = new (await import('./own-target.js')).OwnTarget(signal);
    try {
      return await against(await own.start(role, options.port));
    } finally {
      await own.close();
    }
  }

  #outcome(problems: readonly string[]): ConformanceRun {
    const unrun = ({ id, title, rules }: Case): CaseResult => {
      return { id, title, requirements: rules, verdict: 'could-not-run', ms: 0, reason: problems[0], exchange: [] };
    };
    return {
      role: this.role,
      target: this.#name,
      started: this.#started,
      ms: Math.round(performance.now() - this.#start),
      seed: this.#seed,
      results: this.cases.map((one) => this.#results.get(one.id) ?? unrun(one)),
      problems,
      rules: this.#rules,
      again: (result) => this.#again(result),
    };
  }

  #again({ id, seed }: CaseResult): string {
    const { target, port } = this.options;
    const given = Object.entries({ target, port, run: id, seed }).filter(([, value]) => value !== undefined);
    return ['fanout conform', this.role, ...given.map(([name, value]) => `--${name} ${quoted(String(value))}`)].join(
      ' ',
    );
  }

  #write(run: ConformanceRun, wanted: (path: string) => boolean): void {
    const { json, junit, html } = this.options;
    for (const [path, report] of [
      [json, jsonReport],
      [junit, junitReport],
      [html, htmlReport],
    ] as const) {
      if (path !== undefined) writeReport(path, report(run), wanted);
    }
  }
}

function writeReport(path: string, content: string, wanted: (path: string) => boolean = () => true): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    if (wanted(path)) writeFileSync(path, content);
  } catch (cause) {
    throw fileError('write', path, cause);
  }
}

/** Such as /dev/stdout, which must get a report only once. */
function isStream(path: string): boolean {
  const found = statSync(path, { throwIfNoEntry: false });
  return found !== undefined && !found.isFile() && !found.isDirectory();
}

function quoted(word: string): string {
  return /^[\w./:=@%+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
