import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ReplayEndpoint } from '../../replay/connections/verified.js';
import { LINKS, type Fixture, type LinkName } from '../../replay/fixture/format.js';
import { readFixture } from '../../replay/fixture/read.js';
import { playAsAcceptor } from '../../replay/play/as-acceptor.js';
import { playAsDialer } from '../../replay/play/as-dialer.js';
import { conclude, describeOutcome, junitOf, type ReplayOutcome } from '../../replay/play/outcome.js';
import type { PlayOptions, ReplayContext } from '../../replay/play/replay-context.js';
import { givenValues, secretsOf, VARIABLE_PREFIX, type SecretValues } from '../../replay/play/values.js';
import { FanoutError, UsageError } from '../../support/errors.js';
import { fileError, readFileOrExplain } from '../../support/files.js';
import { endpoint } from '../../support/ports.js';
import { systemClock } from '../../support/time.js';
import { openSite, siteFlag } from '../arguments/site.js';
import { connectionsFor } from '../fixtures/connections.js';
import { addTrustFlags, endpointOption, secondsOption, type TrustFlags } from '../fixtures/flags.js';
import { changesTarget, runHook } from '../fixtures/hook.js';
import { print, printJson, warn } from '../terminal/output.js';

const DEFAULT_TIMEOUT_MS = 30_000;

interface ReplayFlags extends TrustFlags {
  readonly target?: ReplayEndpoint | 'site';
  readonly listen?: ReplayEndpoint;
  readonly link?: LinkName;
  readonly exact?: boolean;
  readonly hook?: string;
  readonly prepare?: string;
  readonly quiet?: boolean;
  readonly users?: string;
  readonly vars?: string;
  readonly timing: number;
  readonly timeout: number;
  readonly update?: boolean;
  readonly allowCutShort?: boolean;
  readonly junit?: string;
  readonly json?: boolean;
}

export function define(command: Command): void {
  command
    .argument('<fixture...>', 'fixtures, or folders of *.jsonl')
    .option(
      '--target <[host:]port|site>',
      'play the dialer against this server (default: a fresh, temporary site)',
      targetOption,
    )
    .addOption(
      new Option('--listen <[host:]port>', 'play the acceptor: stand in for the core or gateway')
        .argParser(endpointOption)
        .conflicts('target'),
    )
    .addOption(
      new Option('--users <file.ldif>', "the temporary site's users, in place of the samples").conflicts([
        'target',
        'listen',
      ]),
    )
    .addOption(new Option('--link <link>', 'only the fixtures of this link').choices(LINKS))
    .option('--exact', 'against a target, compare every field, and not only what the spec fixes')
    .option('--hook <program>', 'with --target: run to load the target before each fixture, and for its actions')
    .addOption(
      new Option('--prepare <dir>', 'play nothing: write what a target must load, and say how').conflicts([
        'target',
        'listen',
        'users',
        'update',
        'json',
      ]),
    )
    .option('--vars <file>', `NAME=value lines for the secrets; also read from $${VARIABLE_PREFIX}NAME`)
    .addOption(
      new Option('--timing <how>', 'none, original, or a factor for the pauses')
        .argParser(timingOption)
        .default(0, 'none'),
    )
    .addOption(
      new Option('--timeout <seconds>', 'how long to wait for a frame, beyond its recorded time')
        .argParser(secondsOption)
        .default(DEFAULT_TIMEOUT_MS, String(DEFAULT_TIMEOUT_MS / 1000)),
    )
    .option('--update', 'rewrite the messages that differ')
    .option('--allow-cut-short', 'let a fixture pass that lacks its end line')
    .option('-q, --quiet', 'print nothing for a fixture that passes')
    .option('--junit <file>', 'also write JUnit XML')
    .option('--json', 'report as JSON');
  addTrustFlags(command).action((paths: string[], flags: ReplayFlags) => replay(paths, flags, command));
}

function targetOption(text: string): ReplayEndpoint | 'site' {
  return text === 'site' ? text : endpointOption(text);
}

function timingOption(text: string): number {
  if (text === 'none' || text === 'original') return text === 'none' ? 0 : 1;
  if (/^\d*\.?\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It takes none, original, or a factor such as 0.5.');
}

async function replay(paths: readonly string[], flags: ReplayFlags, command: Command): Promise<void> {
  const values = givenValues(process.env, flags.vars);
  if (flags.hook !== undefined && !flags.target) throw new UsageError('--hook needs --target.');
  const files = paths.flatMap(fixturesAt).filter((file) => isOfLink(file, flags.link));
  if (files.length === 0) throw new FanoutError(`None of these fixtures is of the ${flags.link} link.`);
  if (flags.prepare !== undefined) {
    const { prepareTarget } = await import('../fixtures/prepare.js');
    return print(...prepareTarget(flags.prepare, files.map(readFixture), values, openSite(command)));
  }
  if (!flags.target && !flags.listen && siteFlag(command) !== undefined) {
    warn({
      id: 'FOX009I',
      text: 'No target is named, so each fixture gets a temporary site. For your own, add --target site.',
    });
  }
  const outcomes: ReplayOutcome[] = [];
  const changers: string[] = [];
  for (const file of files) {
    const outcome = await replayOne(file, { values, changers }, flags, command);
    outcomes.push(outcome);
    if (!flags.json && !(flags.quiet && outcome.verdict === 'pass')) print(...describeOutcome(outcome));
  }
  const count = (verdict: ReplayOutcome['verdict']): number =>
    outcomes.filter((outcome) => outcome.verdict === verdict).length;
  const [passed, updated, failed] = [count('pass'), count('updated'), count('fail')];
  const [warnings, skipped] = [count('warning'), count('skipped')];
  const more = [
    flags.update && `${updated} updated`,
    warnings > 0 && `${warnings} with a warning`,
    skipped > 0 && `${skipped} skipped`,
  ];
  if (flags.json) printJson({ passed, updated, failed, warnings, skipped, fixtures: outcomes });
  else print([`${passed} passed`, `${failed} failed`, ...more].filter(Boolean).join(', '));
  if (failed > 0 || skipped === outcomes.length) process.exitCode = 1;
  if (flags.junit === undefined) return;
  try {
    writeFileSync(flags.junit, junitOf(outcomes));
  } catch (cause) {
    throw fileError('write', flags.junit, cause);
  }
}

function fixturesAt(path: string): string[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path];
  const names = readdirSync(path).filter((name) => name.endsWith('.jsonl'));
  if (names.length === 0) throw new FanoutError(`${path} holds no *.jsonl file.`);
  return names.sort().map((name) => join(path, name));
}

/** A file that cannot be read stays in, so that it fails with its cause. */
function isOfLink(file: string, link: LinkName | undefined): boolean {
  try {
    return link === undefined || readFixture(file).heading.link === link;
  } catch (error) {
    if (error instanceof FanoutError) return true;
    throw error;
  }
}

/** A fixture that cannot be played fails by itself, and the others go on. `changers` are those that changed the target. */
async function replayOne(
  file: string,
  { values, changers }: { readonly values: SecretValues; readonly changers: string[] },
  flags: ReplayFlags,
  command: Command,
): Promise<ReplayOutcome> {
  const began = systemClock.monotonic();
  const seconds = (): number => Math.round(systemClock.monotonic() - began) / 1000;
  try {
    const fixture = readFixture(file);
    if (fixture.steps.length === 0) {
      throw new FanoutError(
        `${file} holds no conversation${fixture.cutShort ? `. It is cut short: ${fixture.cutShort}` : ''}.`,
      );
    }
    const { target, exact, update, hook } = flags;
    const bySpec = target !== undefined && !exact && !update;
    const playing = { values, timeScale: flags.timing, timeoutMs: flags.timeout, update, bySpec };
    const outcome = conclude(await play(fixture, playing, flags, command), flags);
    const remark = outcome.remark ?? adviceOn(outcome, flags, changers);
    if (target && hook === undefined && outcome.verdict !== 'skipped' && changesTarget(fixture)) changers.push(file);
    return { ...outcome, remark, seconds: seconds() };
  } catch (error) {
    if (!(error instanceof FanoutError) || error instanceof UsageError) throw error;
    const text = [error.message, error.mend].filter(Boolean).join(' ');
    return { file, verdict: 'fail', frames: 0, seconds: seconds(), problems: [{ kind: 'error', text }] };
  }
}

/** A fixture often fails for what was loaded, and not for what the other end does. */
function adviceOn(
  { problems }: Pick<ReplayOutcome, 'problems'>,
  { target, listen, users }: ReplayFlags,
  changers: readonly string[],
): string | undefined {
  const lacksUser = problems.some(({ text }) => text.endsWith('(AS_NOUSER)'));
  if (target && lacksUser) return 'The target lacks a user. For the sample users, --prepare DIR writes what to load';
  if (changers.length > 0 && problems.some(({ kind }) => kind === 'different'))
    return `The target was changed by ${changers.join(', ')}. Load it afresh for this fixture, by hand or with --hook`;
  if (!lacksUser || listen || users !== undefined) return undefined;
  return 'The temporary site has only the sample users. Give yours with --users FILE.ldif, or use --target site';
}

async function play(
  fixture: Fixture,
  playing: PlayOptions,
  flags: ReplayFlags,
  command: Command,
): Promise<ReplayContext> {
  const { target, listen, users } = flags;
  if (!target && !listen) {
    const { playOnFreshSite } = await import('../fixtures/fresh-site.js');
    return playOnFreshSite(
      fixture,
      playing,
      users === undefined ? undefined : { bytes: readFileOrExplain(users), source: users },
    );
  }
  // A made-up password, tried on a real site, could lock a user out.
  const lacking = secretsOf(fixture).filter((name) => !playing.values.has(name));
  if (lacking.length > 0) {
    throw new FanoutError(`No value was given for ${lacking.join(', ')}.`, {
      mend: `Set ${VARIABLE_PREFIX}${lacking[0]}, or put ${lacking[0]}=… in a file for --vars. For a test system, --prepare DIR writes one.`,
    });
  }
  const connections = connectionsFor(fixture.heading, () => openSite(command), flags);
  if (listen) {
    return playAsAcceptor(fixture, connections.listener(listen, false), playing, (port) =>
      warn({
        id: 'FOX008I',
        text: `Listening on ${endpoint(listen.host, port)} to play ${fixture.name}.`,
      }),
    );
  }
  const connect = connections.connector(typeof target === 'object' ? target : connections.address());
  const keys = fixture.heading.opaque ? undefined : connections.keys();
  const { hook } = flags;
  if (hook === undefined) return playAsDialer(fixture, { connect, keys }, playing);
  await runHook(hook, 'load');
  return playAsDialer(fixture, { connect, keys, act: (action, text) => runHook(hook, action, text) }, playing);
}
