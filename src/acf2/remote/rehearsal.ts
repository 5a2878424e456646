// Check mode: the host's records are listed into a private copy of the mirror, and only the copy is changed.
import { FanoutError } from '../../support/errors.js';
import type { PreparedPassword } from '../model/commands.js';
import { EmbeddedProvisioning } from '../embedded/database/provisioning.js';
import type { Fence, HostView, UnitOutcome, UnitPlan, ProvisioningHost, Unit } from '../model/host.js';
import type { RemoteContext } from './context.js';
import { Mirror } from './mirror.js';
import { planAtHost, inSlices } from './planning.js';
import { ListedRecords } from './listed-records.js';
import { HostSession } from './host-session.js';

export class RemoteRehearsal implements ProvisioningHost {
  readonly renamesByCopy = true;
  readonly view: HostView;
  readonly #context: RemoteContext;
  readonly #mirror: Mirror;
  readonly #copy: EmbeddedProvisioning;
  /** A record is read only once, since a second LIST would undo what has been rehearsed on it. */
  readonly #listed: ListedRecords;

  constructor(context: RemoteContext) {
    const { options, database, clock } = context;
    const store = database.store.copy();
    store.connection.run('DELETE FROM fences');
    this.#context = context;
    this.#mirror = new Mirror(store, options.user, clock);
    this.#copy = new EmbeddedProvisioning(store, database.context);
    this.#listed = new ListedRecords(this.#mirror, options.dateOrder);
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
    const { lock, closed } = this.#context;
    const signal = stop ? AbortSignal.any([closed, stop]) : closed;
    const session = new HostSession({ ...this.#context, mirror: this.#mirror }, { signal }, this.#listed);
    const outcomes: UnitOutcome<P>[] = [];
    for (const slice of inSlices(units)) {
      const planned = await lock.run(signal, () => planAtHost(this.#copy, session, fence, slice));
      const checked = planned.map(({ outcome }, index) => (view: HostView) => {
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
