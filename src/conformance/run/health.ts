import { endpoint } from '../../support/ports.js';
import { systemClock } from '../../support/time.js';
import { describe, isFrame, seconds } from '../wire/observation.js';
import type { SuiteContext, TargetHealth } from './suite-context.js';
import { Breach, CouldNotRun, NotApplicable, prepare } from './case.js';
import { pings } from './expect.js';
import type { FakeCores } from './fake-cores.js';
import { CaseContext } from './case-context.js';

/** Finds out how much of the target works: TCP, TLS, and a greeting with a ping. */
export async function probe(
  suite: SuiteContext,
  fakeCores: FakeCores | undefined,
  signal: AbortSignal,
): Promise<TargetHealth> {
  const context = new CaseContext(suite, fakeCores);
  const abandon = (): void => context.abandon();
  signal.addEventListener('abort', abandon);
  const since = systemClock.monotonic();
  let handshakeDone = false;
  try {
    if (fakeCores) await pingPlatform(context, fakeCores);
    else {
      const link = await context.dial();
      handshakeDone = link.ending === undefined;
      context.requireTrust(link);
      await prepare('greet', () => context.greet(link));
      await prepare('ping', () => pings(link));
    }
    return {};
  } catch (error) {
    if (!(error instanceof CouldNotRun || error instanceof Breach || error instanceof NotApplicable)) throw error;
    const noGreeting = error.message;
    if (fakeCores)
      return fakeCores.dialled ? { noGreeting } : { noGreeting, noTls: noGreeting, unreachable: noGreeting };
    // After nine tenths of its limit, a target may rightly hang up on a greeting.
    const timedOut = context.hasTimedOut || systemClock.monotonic() - since >= 0.9 * context.times.limitMs;
    if (handshakeDone) return { noGreeting, timedOut };
    return { noGreeting, timedOut, noTls: noGreeting, unreachable: await whyUnreachable(context) };
  } finally {
    signal.removeEventListener('abort', abandon);
    suite.keepBreaches(
      [...context.transcript.breaches, ...(fakeCores?.transcript.breaches ?? [])],
      'a plain greeting and ping',
    );
    await context.finish();
  }
}

/**
 * Silence proves something only of a target that runs. So the target must now greet and answer a PING without delay on
 * a new connection, and must still be silent on the case's. An answer that has no limit in the spec gets its time again.
 */
export async function whyTimeOutProvesNothing(context: CaseContext, { seen }: Breach): Promise<string | undefined> {
  if (seen?.kind !== 'time-out') return undefined;
  const { suite, fakeCores, times } = context;
  const greets = suite.health.noGreeting === undefined;
  const link = context.linkOf(seen);
  if (greets && (!fakeCores || suite.target.platform.listens)) {
    const since = systemClock.monotonic();
    // Whether it serves at all is for the probe that follows.
    await context
      .openByDialling()
      .then(pings)
      .catch(() => undefined);
    const ms = systemClock.monotonic() - since;
    if (ms > times.starvedMs) return `The target is slow: a new greeting and a ping took ${seconds(ms)}`;
  }
  if (!link) return context.doubts.stall;
  const soon = await link.next(times.quietMs);
  if (soon.kind !== 'time-out') return `The target was only late, with ${describe(soon)}`;
  if (!greets) return context.doubts.stall;
  if (seen.ms !== times.patienceMs) return undefined;
  const late = await link.next();
  return isFrame(late) && late.name !== 'ERROR' ? `The target was only late, with ${describe(late)}` : undefined;
}

/** The platform may rightly have just failed its existing connection, so only a failure on a new one counts. */
async function pingPlatform(context: CaseContext, fakeCores: FakeCores): Promise<void> {
  const existing = await context.greetedAt();
  const coreName = fakeCores.coreNameOf(existing);
  try {
    await pings(existing);
  } catch (error) {
    if (!(error instanceof Breach)) throw error;
    if (coreName) fakeCores.hangUp(coreName);
    const fresh = await context.greetedAt();
    await prepare('ping', () => pings(fresh));
  }
}

async function whyUnreachable(context: CaseContext): Promise<string | undefined> {
  const { ending } = await context.dial({ plain: true, credentials: 'none' });
  const where = endpoint(context.target.host, context.target.ports[context.role]);
  return ending?.kind === 'no-connection' ? `Cannot connect to ${where}: ${ending.why}.` : undefined;
}
