// Whether an acceptor serves a connection. Against a target that does not speak our frames, such as a vendor's core,
// the sign is that it hangs up on this connection while it keeps a good one open.
import { sleep, systemClock } from '../../support/time.js';
import { check, CouldNotRun } from '../run/case.js';
import { sendHello } from '../run/greet.js';
import type { CaseConnectOptions, CaseContext } from '../run/case-context.js';
import type { SuiteLink } from '../wire/link.js';
import { describe, isFrame, isHangUp } from '../wire/observation.js';

const speaksFrames = (t: CaseContext): boolean => t.suite.health.noGreeting === undefined;

/** Runs `refusal` while a valid connection stays open, so that a target that refuses everybody does not pass. */
export async function withControlConnection(t: CaseContext, refusal: () => Promise<unknown>): Promise<void> {
  if (speaksFrames(t)) return void (await refusal());
  const control = await t.dial();
  control.note('this one has the right certificate and address, and is to stay open');
  await refusal();
  await sleep(systemClock, t.times.quietMs);
  if (control.ending) throw new CouldNotRun(`A good connection got ${describe(control.ending)} too.`);
}

export async function notServed(t: CaseContext, options: CaseConnectOptions): Promise<void> {
  await withControlConnection(t, async () => {
    const link = reached(await t.dial(options));
    if (speaksFrames(t) && !link.ending) link.send('HELLO', t.hello());
    await hangsUp(t, link);
  });
}

/** A dial that never got to the target, as from a source address with no route to it, shows nothing. */
export function reached(link: SuiteLink): SuiteLink {
  if (link.ending?.kind === 'no-connection') throw new CouldNotRun(`Could not dial: ${describe(link.ending)}.`);
  return link;
}

async function hangsUp(t: CaseContext, link: SuiteLink): Promise<void> {
  // With no HELLO sent, the limit on the greeting would close any connection in the end.
  const ms = speaksFrames(t) ? t.times.patienceMs : Math.min(t.times.patienceMs, t.times.limitMs / 2);
  let seen = await link.next(ms);
  if (isFrame(seen, 'ERROR')) seen = await link.next(ms);
  check(isHangUp(seen), 'a TLS alert, an ERROR and a close, a clean close or a reset', seen);
}

export async function isServed(t: CaseContext, options: CaseConnectOptions): Promise<void> {
  const link = reached(await t.dial(options));
  if (speaksFrames(t)) return void (await sendHello(link, t.hello()));
  const seen = await link.next(t.times.quietMs);
  check(seen.kind === 'time-out', 'a connection that stays open', seen);
}
