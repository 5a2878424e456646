// Check mode: the host's records are listed into a private copy of the mirror, and only the copy is changed.
import { FanoutError } from '../../support/errors.js';
import type { PreparedPassword } from '../model/commands.js';
import { EmbeddedProvisioning } from '../embedded/database/provisioning.js';
import { Acf2Store } from '../embedded/database/store.js';
import type { EmbeddedAcf2 } from '../embedded/embedded-acf2.js';
import type { Fence, HostView, UnitOutcome, UnitPlan, ProvisioningHost, Unit } from '../model/host.js';
import type { JobRunner } from '../zosmf/job-runner.js';
import { Mirror } from './mirror.js';
import type { ZosmfOptions } from '../zosmf/options.js';
import { planAtHost, inSlices } from './planning.js';
import { ListedRecords } from './listed-records.js';
import type { HostLock } from './host-lock.js';
import { HostSession } from './host-session.js';

export interface RehearsalParts {
  readonly options: ZosmfOptions;
  readonly database: EmbeddedAcf2;
  readonly runner: JobRunner;
  readonly turns: HostLock;
  readonly closed: AbortSignal;
}

export class RemoteRehearsal implements ProvisioningHost {
  readonly view: HostView;
  readonly #parts: RehearsalParts;
  readonly #mirror: Mirror;
  readonly #copy: EmbeddedProvisioning;
  /** A record is read only once, since a second reading would undo what has been rehearsed on it. */
  readonly #readings: ListedRecords;

  constructor(parts: RehearsalParts) {
    const { options, database } = parts;
    const store = new Acf2Store(database.store.connection.copy());
    store.connection.run('DELETE FROM fences');
    this.#parts = parts;
    this.#mirror = new Mirror(store, options.user);
    this.#copy = new EmbeddedProvisioning(store, database.services);
    this.#readings = new ListedRecords(this.#mirror, options.dateOrder);
    this.view = this.#copy.view;
  }

  preparePassword(password: string): Promise<PreparedPassword> {
    return this.#copy.preparePassword(password);
  }

  async apply<P extends UnitPlan>(
    fence: Fence,
    units: readonly Unit<P>[],
    stop?: AbortSignal,
  ): Promise<UnitOutcome<P>[]> {
    const { options, runner, turns, closed } = this.#parts;
    const signal = stop ? AbortSignal.any([closed, stop]) : closed;
    const visit = new HostSession(options, runner, this.#mirror, { signal }, this.#readings);
    const outcomes: UnitOutcome<P>[] = [];
    for (const slice of inSlices(units)) {
      const drafts = await turns.take(signal, () => planAtHost(this.#copy, visit, fence, slice));
      const checked = drafts.map(({ outcome }, index) => (view: HostView) => {
        if (outcome.applied) return slice[index]!(view);
        throw new FanoutError(outcome.reason);
      });
      outcomes.push(...(await this.#copy.apply(fence, checked)));
    }
    return outcomes;
  }

  rehearsal(): ProvisioningHost & { close(): void } {
    return this.#copy.rehearsal();
  }

  close(): void {
    this.#mirror.store.connection.close();
  }
}
