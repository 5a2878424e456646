import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ReplayEndpoint } from '../../replay/connections/verified.js';
import type { Fixture } from '../../replay/fixture/format.js';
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
import { print, printJson, warn } from '../terminal/output.js';

const DEFAULT_TIMEOUT_MS = 30_000;

interface ReplayFlags extends TrustFlags {
  readonly target?: ReplayEndpoint | 'site';
  readonly listen?: ReplayEndpoint;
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
  if (!flags.target && !flags.listen && siteFlag(command) !== undefined) {
    warn({
      id: 'FOX009I',
      text: 'No target is named, so each fixture gets a temporary site. For your own, add --target site.',
    });
  }
  const outcomes: ReplayOutcome[] = [];
  for (const path of paths.flatMap(fixturesAt)) {
    const outcome = await replayOne(path, values, flags, command);
    outcomes.push(outcome);
    if (!flags.json) print(...describeOutcome(outcome));
  }
  const count = (verdict: ReplayOutcome['verdict']): number =>
    outcomes.filter((outcome) => outcome.verdict === verdict).length;
  const [passed, updated, failed] = [count('pass'), count('updated'), count('fail')];
  if (flags.json) printJson({ passed, updated, failed, fixtures: outcomes });
  else print(`${passed} passed, ${failed} failed${flags.update ? `, ${updated} updated` : ''}`);
  if (failed > 0) process.exitCode = 1;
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

/** A fixture that cannot be played fails by itself, and the others go on. */
async function replayOne(
  file: string,
  values: SecretValues,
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
    const playing = { values, timeScale: flags.timing, timeoutMs: flags.timeout, update: flags.update };
    const outcome = conclude(await play(fixture, playing, flags, command), flags);
    return { ...outcome, remark: outcome.remark ?? adviceOn(outcome, flags), seconds: seconds() };
  } catch (error) {
    if (!(error instanceof FanoutError) || error instanceof UsageError) throw error;
    const text = [error.message, error.mend].filter(Boolean).join(' ');
    return { file, verdict: 'fail', frames: 0, seconds: seconds(), problems: [{ kind: 'error', text }] };
  }
}

/** A fixture from a real site names users that the samples lack. */
function adviceOn(
  { problems }: Pick<ReplayOutcome, 'problems'>,
  { target, listen, users }: ReplayFlags,
): string | undefined {
  const lacksUser = problems.some(({ text }) => text.endsWith('(AS_NOUSER)'));
  if (!lacksUser || target || listen || users !== undefined) return undefined;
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
      mend: `Set ${VARIABLE_PREFIX}${lacking[0]}, or put ${lacking[0]}=… in a file for --vars.`,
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
  return playAsDialer(fixture, { connect, keys: fixture.heading.opaque ? undefined : connections.keys() }, playing);
}
