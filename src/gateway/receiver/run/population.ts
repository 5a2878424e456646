// The platform's whole population, as a core gives it without a lease.
import type { ProvisioningEvent } from '../../../protocol/messages.js';
import { FanoutError } from '../../../support/errors.js';
import type { ProtocolSession } from '../../../transport/session.js';
import { BATCH_EVENTS } from './lease.js';

export async function* population(session: ProtocolSession): AsyncGenerator<readonly ProvisioningEvent[]> {
  const cursors = new Set<string>();
  let cursor: string | undefined;
  do {
    const page = await session.request({ type: 'getPopulation', max: BATCH_EVENTS, cursor });
    yield page.events;
    cursor = page.cursor;
    if (cursor !== undefined && cursors.has(cursor)) throw new FanoutError('It gives the same page again');
    if (cursor !== undefined) cursors.add(cursor);
  } while (cursor !== undefined);
}
