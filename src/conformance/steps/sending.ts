// Steps that the cases about framing, keys and fields share.
import { sleep, systemClock } from '../../support/time.js';
import { Breach, check, CouldNotRun, prepare } from '../run/case.js';
import { failsWith, pings, rejects, served } from '../run/expect.js';
import { buildWelcome, welcomeFields } from '../run/greet.js';
import { NOBODY, type CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import { AT } from '../wire/frames.js';
import type { SuiteLink, FrameOverrides } from '../wire/link.js';
import type { SpecErrorName, MessageName } from '../wire/messages.js';

type Codes = SpecErrorName | SpecErrorName[];

/** Sends one bad frame on a new, greeted connection. */
export async function rejectsFrame(
  t: CaseContext,
  codes: Codes,
  type: MessageName | number,
  values: WireValues | Buffer,
  overrides?: FrameOverrides,
): Promise<void> {
  const link = await t.open();
  await rejects(link, link.build(type, values, overrides), codes);
}

/** The suite's HELLO or WELCOME, whichever the role calls for. */
export function greetingOf(
  t: CaseContext,
  link: SuiteLink,
  change: WireValues | ((fields: WireValues) => WireValues),
  overrides?: FrameOverrides,
): Buffer {
  const right = link.side === 'dialer' ? t.hello() : welcomeFields(link);
  const fields = typeof change === 'function' ? change(right) : { ...right, ...change };
  return link.side === 'dialer' ? link.build('HELLO', fields, overrides) : buildWelcome(link, fields, overrides);
}

export async function rejectsGreeting(
  t: CaseContext,
  codes: Codes,
  change: WireValues,
  overrides?: FrameOverrides,
): Promise<void> {
  const link = await t.connect();
  await rejects(link, greetingOf(t, link, change, overrides), codes);
}

/** After the suite's greeting has been written, checks that the target accepts it and carries on. */
export async function takesGreeting(link: SuiteLink): Promise<void> {
  if (link.side === 'dialer') {
    const seen = await link.next();
    check(seen.kind === 'frame' && seen.name === 'WELCOME', 'WELCOME', seen);
  }
  await pings(link);
}

export async function echoes(
  link: SuiteLink,
  echo: string,
  others: WireValues = {},
  overrides?: FrameOverrides,
): Promise<void> {
  const pong = await served(link, 'PING', { ...others, echo }, overrides);
  check(pong.fields.echo === echo, `a PONG with the same echo, of ${Buffer.byteLength(echo)} bytes`, pong);
}

/** Writes the pieces between these offsets one by one, with time between for each to be read alone. */
export async function writeInPieces(link: SuiteLink, bytes: Buffer, cuts: readonly number[]): Promise<void> {
  const offsets = [...new Set([0, ...cuts, bytes.length])].sort((a, b) => a - b);
  // On a busy machine the pauses must not add up to the limit on a frame.
  const hurry = systemClock.monotonic() + 1_000;
  link.note(`sent in ${offsets.length - 1} pieces`);
  for (const [index, start] of offsets.slice(0, -1).entries()) {
    link.write(bytes.subarray(start, offsets[index + 1]));
    if (systemClock.monotonic() < hurry) await sleep(systemClock, 2);
  }
  link.resume();
}

/** Judges a rule about everything that the target sends: in a short conversation, and in the rest of the run. */
export async function checkNoNotedBreach(t: CaseContext, rule: string, allowed: string): Promise<void> {
  const { noGreeting } = t.suite.health;
  let obstacle: Error | undefined = noGreeting === undefined ? undefined : new CouldNotRun(noGreeting);
  if (!obstacle) await prepare('converse', () => converse(t)).catch((error: Error) => (obstacle = error));
  const breach = [...t.transcript.breaches, ...(t.fakeCores?.transcript.breaches ?? [])].find(
    (one) => one.rule === rule,
  );
  const found = breach ?? t.suite.breaches.get(rule);
  if (found) throw new Breach(allowed, found.what);
  if (obstacle) throw obstacle;
}

async function converse(t: CaseContext): Promise<void> {
  const link = await t.open();
  // An echo of 67 bytes fills the first record exactly.
  for (const length of [0, 66, 67, 68, 147, 148, 1000]) await served(link, 'PING', { echo: 'e'.repeat(length) });
  const password = 'q7-Never-shown';
  if (!t.fakeCores) await served(link, 'CHECK_PASSWORD', { user: NOBODY, password });
  if (!t.fakeCores) link.write(link.build('CHECK_PASSWORD', { user: NOBODY, password: [password, password] }));
  else
    link.write(link.build('PING', {}, { note: 'with another magic', edit: (frame) => frame.writeUInt8(0, AT.magic) }));
  await failsWith(link, ['MALFORMED', 'BAD_HEADER']);
}
