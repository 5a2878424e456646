// What the gateway's health has to say of its host and its Receiver.
import type { Acf2Host } from '../../acf2/model/host.js';
import { samplesBy, type HealthConcern } from '../../support/health.js';
import { MINUTE_MS, type Clock } from '../../support/time.js';
import type { UnwrittenChanges } from '../logon/unwritten-changes.js';
import type { ReceiverStatus } from '../receiver/receiver.js';
import { exitsInForce } from './status.js';

export interface ReceiverHealth {
  readonly problem: string | undefined;
  /** Undefined while none runs. */
  readonly status: ReceiverStatus | undefined;
}

export function hostConcern(host: Acf2Host): HealthConcern {
  return {
    name: 'host',
    problems: () => [
      ...Object.entries(exitsInForce(host.exits())).map(([point, isOn]) => !isOn && `${point} is not in force`),
      ...(host.problems?.() ?? []).map((problem) => `Host: ${problem}`),
    ],
  };
}

export function databaseConcern(host: Acf2Host, unwritten: UnwrittenChanges): HealthConcern {
  return {
    name: 'database',
    problems: () => [host.writeFault],
    metrics: () => [
      {
        name: 'unwritten_changes',
        help: 'Passwords in doubt, and adoptions that wait to be written',
        samples: unwritten.size,
      },
    ],
  };
}

/** An event that has failed stays in the core's health for as long as it is parked. */
export function eventsConcern(receiver: ReceiverHealth, clock: Clock): HealthConcern {
  return {
    name: 'events',
    problems: () => [
      receiver.problem && `Receiver: ${receiver.problem}`,
      clock.monotonic() - (receiver.status?.lastErrorAt ?? -Infinity) < MINUTE_MS &&
        'An event has failed in the last minute, and is parked at the core',
    ],
    metrics() {
      const { counts = {}, pending = 0 } = receiver.status ?? {};
      return [
        {
          name: 'events_total',
          help: 'Events that the Receiver has handled',
          samples: samplesBy('result', Object.entries(counts)),
        },
        { name: 'events_pending', help: "The core's last estimate of the events to come", samples: pending },
      ];
    },
  };
}
