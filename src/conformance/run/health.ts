import { endpoint } from '../../support/ports.js';
import type { SuiteContext, TargetHealth } from './suite-context.js';
import { Breach, CouldNotRun, NotApplicable, prepare } from './case.js';
import { pings } from './expect.js';
import type { FakeCores } from './fake-cores.js';
import { CaseContext } from './case-context.js';

/** Finds out how much of the target works: TCP, TLS, and a greeting with a ping. */
export async function probe(
  bench: SuiteContext,
  station: FakeCores | undefined,
  signal: AbortSignal,
): Promise<TargetHealth> {
  const trial = new CaseContext(bench, station);
  const abandon = (): void => trial.abandon();
  signal.addEventListener('abort', abandon);
  let shookHands = false;
  try {
    if (station) await pingPlatform(trial, station);
    else {
      const link = await trial.dial();
      shookHands = link.ending === undefined;
      trial.requireTrust(link);
      await prepare('greet', () => trial.greet(link));
      await prepare('ping', () => pings(link));
    }
    return {};
  } catch (error) {
    if (!(error instanceof CouldNotRun || error instanceof Breach || error instanceof NotApplicable)) throw error;
    const noGreeting = error.message;
    if (station) return station.dialled ? { noGreeting } : { noGreeting, noTls: noGreeting, unreachable: noGreeting };
    if (shookHands) return { noGreeting };
    return { noGreeting, noTls: noGreeting, unreachable: await whyUnreachable(trial) };
  } finally {
    signal.removeEventListener('abort', abandon);
    bench.keepLapses([...trial.transcript.lapses, ...(station?.transcript.lapses ?? [])], 'a plain greeting and ping');
    await trial.finish();
  }
}

/** A standing connection may be one that the platform has just failed, rightly. Only a new one tells against it. */
async function pingPlatform(trial: CaseContext, station: FakeCores): Promise<void> {
  const standing = await trial.greetedAt();
  const door = station.doorOf(standing);
  try {
    await pings(standing);
  } catch (error) {
    if (!(error instanceof Breach)) throw error;
    if (door) station.hangUp(door);
    const fresh = await trial.greetedAt();
    await prepare('ping', () => pings(fresh));
  }
}

async function whyUnreachable(trial: CaseContext): Promise<string | undefined> {
  const { ending } = await trial.dial({ plain: true, credentials: 'none' });
  const where = endpoint(trial.target.host, trial.target.ports[trial.role]);
  return ending?.kind === 'no-connection' ? `Cannot connect to ${where}: ${ending.why}.` : undefined;
}
