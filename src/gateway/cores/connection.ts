// A connection to one core for one piece of work, outside the pool that logons use.
import type { HostAndPort, MemberSettings } from '../../config/settings.js';
import { within } from '../../support/async.js';
import type { Log } from '../../support/log.js';
import { sleep, systemClock, type Clock } from '../../support/time.js';
import type { TlsCredentials } from '../../transport/credentials.js';
import { dial, REDIAL_MS, underEitherKey } from '../../transport/dial.js';
import type { ProtocolSession } from '../../transport/session.js';

/** How long a core gets to answer the go-away, before the connection is dropped. */
const CLOSE_WAIT_MS = 500;

export interface CoreAccess {
  readonly settings: MemberSettings;
  /** Asked at each connection, so that a renewed certificate is used. */
  readonly credentials: () => TlsCredentials;
  readonly log: Log;
  /** Default: the system's. */
  readonly clock?: Clock | undefined;
}

/** Runs `work` on a connection to the core, and closes it. */
export async function withCore<Result>(
  { settings, credentials, log, clock = systemClock }: CoreAccess,
  core: HostAndPort,
  signal: AbortSignal,
  work: (session: ProtocolSession) => Promise<Result>,
): Promise<Result> {
  const { previousKey, codePage } = settings;
  const session = await underEitherKey(clock, { key: settings.key!, previousKey }, async (key) => {
    if (key === previousKey?.key) {
      await sleep(clock, REDIAL_MS, { signal });
      signal.throwIfAborted();
    }
    return dial({ ...core, credentials: credentials(), peerRole: 'core', key, codePage, log, signal, clock });
  });
  try {
    return await work(session);
  } finally {
    await within(clock, CLOSE_WAIT_MS, session.close(), () => session.destroy());
  }
}
