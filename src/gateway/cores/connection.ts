// Reaching the cores that the PROVISIONING statements name.
import { setTimeout as sleep } from 'node:timers/promises';
import type { HostAndPort, MemberSettings } from '../../config/settings.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { endpoint } from '../../support/ports.js';
import type { TlsCredentials } from '../../transport/credentials.js';
import { dial, REDIAL_MS, underEitherKey } from '../../transport/dial.js';
import { DialError } from '../../transport/errors.js';
import type { ProtocolSession } from '../../transport/session.js';

const GOODBYE_MS = 500;

export interface CoreAccess {
  readonly settings: MemberSettings;
  /** Asked at each connection, so that a renewed certificate is used. */
  readonly credentials: () => TlsCredentials;
  readonly log: Log;
}

export function checkCoreSettings({ key, provisioning }: MemberSettings): void {
  const missing = [...(provisioning.length === 0 ? ['PROVISIONING'] : []), ...(key ? [] : ['KEY'])];
  if (missing.length === 0) return;
  throw new FanoutError(`The Receiver's configuration has no ${missing.join(' and no ')} statement.`, {
    mend: "PROVISIONING names a core, and KEY gives the platform's DES key.",
  });
}

/** Runs `work` on a connection to the core, and closes it. */
export async function withCore<Result>(
  { settings, credentials, log }: CoreAccess,
  core: HostAndPort,
  signal: AbortSignal,
  work: (session: ProtocolSession) => Promise<Result>,
): Promise<Result> {
  const { previousKey, codePage } = settings;
  const session = await underEitherKey({ key: settings.key!, previousKey }, async (key) => {
    if (key === previousKey?.key) await sleep(REDIAL_MS, undefined, { signal });
    return dial({ ...core, credentials: credentials(), peerRole: 'core', key, codePage, log, signal });
  });
  try {
    return await work(session);
  } finally {
    const timer = setTimeout(() => session.destroy(), GOODBYE_MS);
    await session.close();
    clearTimeout(timer);
  }
}

export function describeFailure({ host, port }: HostAndPort, error: unknown): string {
  const text = messageOf(error).replace(/\.$/, '');
  return error instanceof DialError ? text : `${endpoint(host, port)}: ${text}`;
}

export function noCoreError(failures: Iterable<string>): FanoutError {
  return new FanoutError(
    { id: 'FOR010E', text: `No core could serve the Receiver. ${[...failures].join('. ')}.` },
    {
      mend: 'Start a core with "fanout core", or check PROVISIONING, KEY and the platform\'s certificate.',
    },
  );
}

/** Ends early, and quietly, if the signal aborts. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => undefined);
}

/** The promise's value, or undefined as soon as the signal aborts. */
export function unlessAborted<Value>(promise: Promise<Value>, signal: AbortSignal): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => resolve(undefined);
    if (signal.aborted) giveUp();
    signal.addEventListener('abort', giveUp);
    promise.finally(() => signal.removeEventListener('abort', giveUp)).then(resolve, reject);
  });
}
