// One run of the suite, from the command's flags to its reports.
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
import { systemClock } from '../../support/time.js';
import { print, shellWord, warn } from '../terminal/output.js';
import { stopSignal } from '../terminal/signals.js';
import { CaseProgress } from './progress.js';

export interface ConformFlags {
  readonly target?: string;
  readonly port?: number;
  readonly run?: string[];
  readonly skip?: string[];
  readonly slow?: boolean;
  readonly list?: boolean;
  readonly quiet?: boolean;
  readonly knownFailures?: string;
  readonly seed?: number;
  readonly jobs: number;
  readonly json?: string;
  readonly junit?: string;
  readonly html?: string;
}

const NO_CASES = 'The selection has no case. "--list" shows the ids and rules that --run and --skip match.';

/** Gives whether the run passed. */
export async function conform(role: TargetRole, flags: ConformFlags): Promise<boolean> {
  const { run = [], skip = [], slow = false } = flags;
  const cases = select(casesFor(role), { run, skip, slow });
  if (flags.list) return list(cases, flags);
  // A closed terminal must not leave the suite's programs running, or lose the reports.
  process.on('SIGHUP', () => process.emit('SIGTERM'));
  const result = await new ConformCommand(role, cases, flags).run();
  print(...closingLines(result));
  const leftOut = select(casesFor(role), { run, skip, slow: true }).length - cases.length;
  if (leftOut > 0) print(`--slow adds ${leftOut} that ${leftOut === 1 ? 'takes' : 'take'} long.`);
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

/** Runs the cases against the target file's target or our own, and writes the reports. */
class ConformCommand {
  readonly #started = new Date(systemClock.now());
  readonly #start = systemClock.monotonic();
  readonly #rules: SpecRules = readRules();
  readonly #results = new Map<string, CaseResult>();
  readonly #signal = stopSignal();
  readonly #seed: number;
  readonly #target: ConformanceTarget | undefined;
  readonly #known: KnownFailures | undefined;

  constructor(
    private readonly role: TargetRole,
    private readonly cases: readonly Case[],
    private readonly flags: ConformFlags,
  ) {
    const { target, port, knownFailures, seed } = flags;
    const file = target === undefined ? undefined : readTarget(target);
    this.#target = file && { ...file, ports: { ...file.ports, [role]: port ?? file.ports[role] } };
    this.#known = knownFailures === undefined ? undefined : new KnownFailures(knownFailures);
    this.#seed = seed ?? randomInt(2 ** 31);
  }

  async run(): Promise<ConformanceRun> {
    // At once, so that a bad path shows now, and a run that is killed does not leave an earlier run's reports.
    this.#writeReports(this.#outcome([CUT_SHORT]), (path) => !isStream(path));
    const problems = this.#known?.stale(casesFor(this.role)) ?? [];
    try {
      const problem = this.cases.length === 0 ? NO_CASES : await this.#runCases();
      if (problem !== undefined) problems.unshift(problem);
    } catch (error) {
      if (!(error instanceof FanoutError)) throw error;
      problems.unshift(`${error.message} ${error.mend ?? ''}`.trim());
    }
    const run = this.#outcome(problems);
    this.#writeReports(run, () => true);
    return run;
  }

  get #targetName(): string {
    const { role } = this;
    if (!this.#target) return `fanout's own ${role}`;
    const address = endpoint(this.#target.host, this.#target.ports[role]);
    if (role !== 'platform') return `the ${role} at ${address}`;
    return this.#target.launch ? `the platform that ${this.flags.target} starts` : `the platform that dials ${address}`;
  }

  async #runCases(): Promise<string | undefined> {
    const { role, cases, flags } = this;
    const signal = this.#signal;
    print(`Testing ${this.#targetName}: ${cases.length} ${cases.length === 1 ? 'case' : 'cases'}, seed ${this.#seed}.`);
    const progress = new CaseProgress(cases.length);
    const onResult = (plain: CaseResult): void => {
      const result = this.#known?.apply(plain) ?? plain;
      this.#results.set(result.id, result);
      if (!flags.quiet) progress.show(result);
    };
    const against = async (target: ConformanceTarget): Promise<string | undefined> => {
      const unreachable = await runCases({
        role,
        target,
        cases,
        rules: this.#rules,
        seed: this.#seed,
        jobs: flags.jobs,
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
      return await against(await own.start(role, flags.port));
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
      target: this.#targetName,
      started: this.#started,
      ms: Math.round(systemClock.monotonic() - this.#start),
      seed: this.#seed,
      results: this.cases.map((one) => this.#results.get(one.id) ?? unrun(one)),
      problems,
      rules: this.#rules,
      again: (result) => this.#rerunCommand(result),
    };
  }

  #rerunCommand({ id, seed }: CaseResult): string {
    const { target, port } = this.flags;
    const given = Object.entries({ target, port, run: id, seed }).filter(([, value]) => value !== undefined);
    return ['fanout conform', this.role, ...given.map(([name, value]) => `--${name} ${shellWord(String(value))}`)].join(
      ' ',
    );
  }

  #writeReports(run: ConformanceRun, wanted: (path: string) => boolean): void {
    const { json, junit, html } = this.flags;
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
