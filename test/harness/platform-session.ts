// A platform's side of the wire, for tests of a core.
import { onTestFinished } from 'vitest';
import { DEFAULT_CODE_PAGE } from '../../src/protocol/ebcdic.js';
import type { EventOutcome, ProvisioningEvent } from '../../src/protocol/messages.js';
import { dial } from '../../src/transport/dial.js';
import type { ProtocolSession } from '../../src/transport/session.js';
import { passwordOf } from './ldif.js';
import { pki } from './pki.js';

export async function connect(port: number, name = 'SYSA', key: Uint8Array = pki.key) {
  const credentials = name === 'SYSA' ? pki.platform : await pki.issue({ role: 'platform', name });
  const session = await dial({
    host: '127.0.0.1',
    port,
    credentials,
    peerRole: 'core',
    key,
    codePage: DEFAULT_CODE_PAGE,
  });
  onTestFinished(() => session.destroy());
  return session;
}

export async function check(session: ProtocolSession, user: string, password = passwordOf(user)) {
  return (await session.request({ type: 'checkPassword', user, password }, 60_000)).code;
}

export async function attach(session: ProtocolSession, receiver = 'first', fullSync = false) {
  const { lease, journal } = await session.request({ type: 'attach', receiver, fullSync }, 60_000);
  const get = (max = 500, waitMs?: number) => session.request({ type: 'getEvents', lease, max, waitMs }, 90_000);
  const put = (results: EventOutcome[]) => session.request({ type: 'putResults', lease, results }, 60_000);
  const succeed = (events: readonly ProvisioningEvent[]) => put(events.map(({ id }) => ({ id, result: 'success' })));
  /** Takes every event and reports success. */
  async function drain() {
    const all: ProvisioningEvent[] = [];
    for (;;) {
      const { events, pending } = await get();
      if (events.length === 0 && !pending) return all;
      all.push(...events);
      await succeed(events);
    }
  }
  return { lease, journal, get, put, succeed, drain, news: async () => (await drain()).map(brief) };
}

/** A Receiver that has had the population already. */
export async function synced(session: ProtocolSession) {
  const receiver = await attach(session);
  await receiver.drain();
  return receiver;
}

export function brief({ kind, oldName, name, group, groups }: ProvisioningEvent) {
  return [kind, oldName, name, group, ...groups].filter(Boolean).join(' ');
}
