// The Platform Receiver: takes the lease at a core, and keeps the security database in step with its journal.
import { randomBytes, randomInt } from 'node:crypto';
import { hostname } from 'node:os';
import { FencedError, type ProvisioningHost } from '../../acf2/model/host.js';
import type { HostAndPort, MemberSettings } from '../../config/settings.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { LogonPriority } from '../../support/logon-priority.js';
import { endpoint } from '../../support/ports.js';
import type { Site } from '../../support/site.js';
import { sleep, systemClock, type Clock } from '../../support/time.js';
import { RequestError } from '../../transport/errors.js';
import type { ProtocolSession } from '../../transport/session.js';
import { AdoptionReport, type ReportTarget } from '../cores/adoption-report.js';
import { adoptionSource } from '../cores/adoption-source.js';
import { isFullSyncOwed } from '../ownership/milestones.js';
import type { OwnershipPolicy } from '../ownership/policy.js';
import { withCore, type CoreAccess } from '../cores/connection.js';
import { Failover, MIN_PAUSE_MS } from './run/failover.js';
import { JournalLease } from './run/lease.js';
import { ReceiverLog, type EventCounts } from './run/receiver-log.js';
import { Scripts } from './scripts/runner.js';
import { processEvents } from './run/process-events.js';
import { checkAtStartup } from './run/startup.js';

export type ReceiverMode = 'fullSync' | 'persistent' | 'polling' | 'scheduled';

export interface ReceiverOptions extends CoreAccess {
  readonly policy: OwnershipPolicy;
  readonly host: ProvisioningHost;
  readonly audit: Log;
  readonly site: Site;
  /** Default: RUNMODE. */
  readonly mode?: ReceiverMode | undefined;
  /** What a Receiver that finds the lease held is told of its holder, such as "fanout gateway". */
  readonly program?: string | undefined;
  /** Whether it tells the core of held adoptions. A gateway that has cores of its own does that itself. */
  readonly reportsAdoptions?: boolean | undefined;
  /** How many logons this process has served. While that rises quickly, the Receiver gives way. */
  readonly logons?: (() => number) | undefined;
}

export interface ReceiverStatus {
  readonly mode: ReceiverMode;
  /** 'waiting' is between two polls. */
  readonly state: 'connecting' | 'standby' | 'active' | 'waiting' | 'ended';
  readonly core?: string;
  readonly lease?: number;
  /** The core's last estimate of the events to come. */
  readonly pending: number;
  readonly counts: Readonly<EventCounts>;
  /** When an event last failed, on the monotonic clock. */
  readonly lastErrorAt?: number | undefined;
  /** Why it is not active. */
  readonly problem?: string;
}

export interface ReceiverSummary {
  readonly counts: Readonly<EventCounts>;
  /** Why a Full Sync or a scheduled run did not reach the end of the journal. */
  readonly failure?: FanoutError;
}

const RUN_MODES = { PERSISTENT: 'persistent', POLLING: 'polling', SCHEDULED: 'scheduled' } as const;
const STANDBY_MS = 1000;

class LeaseHeldError extends FanoutError {}

/** Throws at once if the settings cannot work. */
export function startReceiver(options: ReceiverOptions): Receiver {
  checkAtStartup(options, options.host.view, options.site);
  return new Receiver(options);
}

export class Receiver {
  /** True the first time that the journal is empty, or false if the Receiver ends before that. */
  readonly drained: Promise<boolean>;
  /** Never rejects. */
  readonly done: Promise<ReceiverSummary>;
  readonly #options: ReceiverOptions;
  readonly #mode: ReceiverMode;
  readonly #name: string;
  readonly #report: ReceiverLog;
  readonly #scripts: Scripts;
  readonly #adoptions: AdoptionReport | undefined;
  readonly #stop = new AbortController();
  readonly #clock: Clock;
  readonly #failover: Failover;
  #announceDrained: ((drained: boolean) => void) | undefined;
  #position: Pick<ReceiverStatus, 'state' | 'core' | 'lease' | 'problem'> = { state: 'connecting' };
  #pending = 0;
  /** The journal in which the Full Sync has begun. A lost connection does not begin it again. */
  #syncedJournal: string | undefined;

  constructor(options: ReceiverOptions) {
    const { settings, policy, site, host, program = 'fanout', clock = systemClock } = options;
    this.#options = options;
    this.#mode = options.mode ?? RUN_MODES[settings.runMode];
    this.#name = `${program}, process ${process.pid} on ${hostname()} (${randomBytes(4).toString('hex')})`;
    this.#report = new ReceiverLog(options.log, options.audit, clock);
    this.#clock = clock;
    this.#failover = new Failover(settings, options.log, this.#runsOnce);
    this.#scripts = new Scripts(policy, site, host.view, clock);
    if (options.reportsAdoptions)
      this.#adoptions = new AdoptionReport({ ...options, source: adoptionSource(host.view) });
    this.drained = new Promise((resolve) => (this.#announceDrained = resolve));
    this.done = this.#run();
  }

  status(): ReceiverStatus {
    const { counts, lastErrorAt } = this.#report;
    return { mode: this.#mode, ...this.#position, pending: this.#pending, counts: { ...counts }, lastErrorAt };
  }

  /** Reports the results of the batch under way, and gives the lease back. */
  async close(): Promise<void> {
    this.#stop.abort();
    await this.done;
  }

  get #runsOnce(): boolean {
    return this.#mode === 'fullSync' || this.#mode === 'scheduled';
  }

  async #run(): Promise<ReceiverSummary> {
    const { counts } = this.#report;
    const { signal } = this.#stop;
    try {
      await this.#tryCores();
      while (this.#mode === 'polling' && !signal.aborted) {
        this.#position = { state: 'waiting' };
        await sleep(this.#clock, Math.max(MIN_PAUSE_MS, pollDelay(this.#options.settings)), { signal });
        await this.#tryCores();
      }
      return { counts };
    } catch (error) {
      return { counts, failure: error instanceof FanoutError ? error : new FanoutError(messageOf(error)) };
    } finally {
      this.#scripts.close();
      this.#position = { state: 'ended' };
      this.#announceDrained?.(false);
    }
  }

  /** Goes round the cores in file order, until one has served to the end. */
  async #tryCores(): Promise<void> {
    const { signal } = this.#stop;
    this.#failover.startAtFirst();
    while (!signal.aborted) {
      const { core } = this.#failover;
      this.#position = { state: 'connecting', problem: this.#position.problem };
      try {
        return await withCore(this.#options, core, signal, (session) => this.#serve(core, session));
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof LeaseHeldError) throw error;
        const { problem, pauseMs } = this.#failover.noteFailure(error);
        this.#position = { state: 'connecting', problem };
        await sleep(this.#clock, pauseMs, { signal });
      }
    }
  }

  /** Stays with this core through a lost or held lease: the next might keep another journal, and grant a second. */
  async #serve({ host, port }: HostAndPort, session: ProtocolSession): Promise<void> {
    const { signal } = this.#stop;
    const core = endpoint(host, port);
    while (!signal.aborted) {
      try {
        return await this.#attachAndWork(core, session);
      } catch (error) {
        const code = error instanceof RequestError ? error.code : undefined;
        const isLost = code === 'LEASE_LOST' || error instanceof FencedError;
        if (code !== 'LEASE_HELD' && (!isLost || this.#runsOnce)) throw error;
        this.#standBy(core, isLost, messageOf(error).replace(/\.$/, ''));
        await sleep(this.#clock, isLost ? MIN_PAUSE_MS : STANDBY_MS, { signal });
      }
    }
  }

  #standBy(core: string, isLost: boolean, detail: string): void {
    const problem = `${isLost ? 'The lease is lost' : 'The lease is held'} at ${core}: ${detail}`;
    if (this.#runsOnce) {
      throw new LeaseHeldError(
        { id: 'FOR013E', text: `${problem}.` },
        {
          mend:
            'That Receiver, which "fanout up" and "fanout gateway" have built in, applies every event already. ' +
            'Stop it first, or leave it running and use "fanout admin events full-sync PLATFORM". ' +
            '"fanout receiver -c" works beside it.',
        },
      );
    }
    if (problem !== this.#position.problem) this.#options.log.warn({ id: 'FOR002W' }, `${problem}. Standing by`);
    this.#position = { state: 'standby', core, problem };
  }

  async #attachAndWork(core: string, session: ProtocolSession): Promise<void> {
    const { settings, policy, host, credentials, log } = this.#options;
    const lease = await this.#attach(session);
    if (!lease) return;
    try {
      const isRoutinePoll = this.#mode === 'polling' && !this.#announceDrained && this.#position.problem === undefined;
      if (!isRoutinePoll)
        log.info({ id: 'FOR001I' }, `The Receiver is active at ${core}, with lease ${lease.fence.lease}`);
      this.#position = { state: 'active', core, lease: lease.fence.lease };
      const work = (): Promise<void> =>
        processEvents({
          settings,
          policy,
          host,
          scripts: this.#scripts,
          report: this.#report,
          platform: credentials().identity.name,
          lease,
          stop: this.#stop.signal,
          clock: this.#clock,
          priority: new LogonPriority(this.#clock, this.#options.logons ?? (() => 0)),
          persistent: this.#mode === 'persistent',
          onProgress: ({ pending, drained }) => this.#noteProgress(pending, drained),
        });
      const target: ReportTarget = { name: core, withSession: (send) => send(session) };
      await (this.#adoptions?.during(target, this.#stop.signal, work) ?? work());
    } finally {
      await lease.release();
    }
  }

  async #attach(session: ProtocolSession): Promise<JournalLease | undefined> {
    const fullSync = this.#mode === 'fullSync' && this.#syncedJournal === undefined;
    const isOwed = isFullSyncOwed(this.#options.host.view);
    const lease = await JournalLease.attach(session, this.#name, fullSync || isOwed, this.#stop.signal, this.#clock);
    if (fullSync) this.#syncedJournal = lease?.fence.scope;
    if (!lease || this.#mode !== 'fullSync' || lease.fence.scope === this.#syncedJournal) return lease;
    await lease.release();
    this.#syncedJournal = undefined;
    return this.#attach(session);
  }

  #noteProgress(pending: number, drained: boolean): void {
    this.#pending = pending;
    this.#failover.noteProgress();
    if (!drained) return;
    this.#report.drained(this.#announceDrained !== undefined);
    this.#announceDrained?.(true);
    this.#announceDrained = undefined;
  }
}

export function pollDelay({ pollIntervalMs, pollRandom }: MemberSettings): number {
  return pollRandom ? randomInt(pollRandom.minMs, pollRandom.maxMs + 1) : pollIntervalMs;
}
