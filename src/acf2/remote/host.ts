// A real ACF2, reached by batch jobs through a HostAdapter. The site's embedded database mirrors the host's records, and
// keeps the gateway's state.
import { setMaxListeners } from 'node:events';
import { FanoutError } from '../../support/errors.js';
import { LogThrottle } from '../../support/log-throttle.js';
import { DAY_MS, systemClock } from '../../support/time.js';
import type { EmbeddedAcf2 } from '../embedded/embedded-acf2.js';
import type { PreparedPassword } from '../model/commands.js';
import type { Acf2Host, Fence, ProvisioningHost, Unit, UnitOutcome, UnitPlan } from '../model/host.js';
import type { HostSnapshot } from '../model/snapshot.js';
import { OwedActivations } from './activations.js';
import type { HostAdapter } from './adapter.js';
import { BackgroundSync } from './background-sync.js';
import { HostBatch } from './batch.js';
import type { RemoteContext } from './context.js';
import { dateDisputeOf } from './date-order.js';
import { HostLock } from './host-lock.js';
import { cardProblem, HostSession, renderOptions } from './host-session.js';
import type { RecordId } from './listed-records.js';
import { RemoteLogons } from './logons.js';
import { Mirror } from './mirror.js';
import { DEFAULT_REMOTE_TIMINGS, type RemoteHostOptions } from './options.js';
import { PendingChangeQueue } from './pending-changes.js';
import { inSlices, preview } from './planning.js';
import { RemoteRehearsal } from './rehearsal.js';
import { RemoteSnapshot } from './snapshot.js';

export class RemoteHost extends RemoteLogons implements Acf2Host {
  readonly renamesByCopy = true;
  readonly #context: RemoteContext;
  readonly #sync: BackgroundSync;
  readonly #closing: AbortController;

  private constructor(context: RemoteContext, sync: BackgroundSync, closing: AbortController) {
    super(context, sync);
    this.#context = context;
    this.#sync = sync;
    this.#closing = closing;
  }

  /** Sends nothing yet. Closing the host closes `database` and `adapter`. */
  static open(database: EmbeddedAcf2, adapter: HostAdapter, options: RemoteHostOptions): RemoteHost {
    const { clock = systemClock } = options;
    const timings = { ...DEFAULT_REMOTE_TIMINGS, ...options.timings };
    const mirror = new Mirror(database.store, options.user, clock);
    mirror.state.checkFormat(adapter.name);
    const closing = new AbortController();
    // Every request under way listens to it.
    setMaxListeners(0, closing.signal);
    const queue = new PendingChangeQueue(mirror.state, options.keyFile, clock);
    const lock = new HostLock(options, timings, clock);
    const activations = new OwedActivations(mirror.state, options, timings, clock);
    const warnings = new LogThrottle<string>(clock, { windowMs: DAY_MS });
    const closed = closing.signal;
    const context = { options, timings, clock, adapter, database, mirror, queue, lock, activations, warnings, closed };
    return new RemoteHost(context, new BackgroundSync(context), closing);
  }

  async preparePassword(text: string): Promise<PreparedPassword> {
    const { options, database, mirror } = this.#context;
    const password = await database.preparePassword(text);
    const command = { kind: 'storePassword', logonid: options.user, password } as const;
    const problem = cardProblem(command, renderOptions(options, mirror));
    if (problem !== undefined) throw new FanoutError(problem);
    return password;
  }

  async apply<P extends UnitPlan>(
    fence: Fence,
    units: readonly Unit<P>[],
    stop?: AbortSignal,
  ): Promise<UnitOutcome<P>[]> {
    const { database, mirror, lock, closed } = this.#context;
    const signal = stop ? AbortSignal.any([closed, stop]) : closed;
    // The fence is raised before waiting for the lock, so that a former holder of the lease stops at its next job.
    await database.apply(fence, []);
    const outcomes: UnitOutcome<P>[] = [];
    for (const slice of inSlices(units)) {
      const planned = await preview(database, fence, slice);
      const needsHost = mirror.state.get('tasks', '') || planned.some(({ accesses }) => accesses.records.size > 0);
      const applied = needsHost
        ? lock.run(signal, () => this.#applyAtHost(fence, slice, signal))
        : database.apply(fence, slice);
      outcomes.push(...(await applied));
    }
    if (units.length > 0) await this.#sync.sendOwedActivations(signal);
    return outcomes;
  }

  /** Brings the mirror's copies of these records up to date. It changes nothing on the host. */
  async listAgain(records: readonly RecordId[]): Promise<void> {
    const { lock, closed } = this.#context;
    for (const slice of inSlices(records)) {
      const session = new HostSession(this.#context, { signal: closed });
      await lock.run(closed, () => session.read(slice));
      const problem = slice.map((record) => session.listed.problem(record)).find(Boolean);
      if (problem !== undefined) throw new FanoutError({ id: 'FOZ030E', text: problem });
    }
  }

  problems(): readonly string[] {
    return [...this.#context.activations.problems(), dateDisputeOf(this.#context) ?? []].flat();
  }

  get writeFault(): string | undefined {
    return this.#context.database.writeFault;
  }

  retryWriting(): Promise<void> {
    return this.#context.database.retryWriting();
  }

  rehearsal(): ProvisioningHost & { close(): void } {
    return new RemoteRehearsal(this.#context);
  }

  snapshot(): HostSnapshot {
    return new RemoteSnapshot(this.#context);
  }

  /** Does not wait for a job that is under way. The next process to take the lock deals with it. */
  close(): void {
    const { adapter, database } = this.#context;
    this.#closing.abort(new FanoutError(`The connection to ${adapter.name} has been closed.`));
    adapter.close?.();
    database.close();
  }

  async #applyAtHost<P extends UnitPlan>(
    fence: Fence,
    units: readonly Unit<P>[],
    signal: AbortSignal,
  ): Promise<UnitOutcome<P>[]> {
    const { database } = this.#context;
    const session = new HostSession(this.#context, { signal, beforeSubmit: () => database.apply(fence, []) });
    const batch = new HostBatch(this.#context, session, fence);
    await batch.resume();
    // What logons have queued is older than these events, and so must not reach the host after them.
    await this.#sync.sendDueChanges(session);
    return batch.apply(units);
  }
}
