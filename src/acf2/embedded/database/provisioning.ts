// The provisioning half of the host port, on the embedded database.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../../../support/errors.js';
import { PreparedPassword } from '../../model/commands.js';
import { FencedError } from '../../model/host.js';
import type { AcfMessage, Fence, HostView, UnitOutcome, UnitPlan, ProvisioningHost, Unit } from '../../model/host.js';
import { GATEWAY_LOGONID } from './new-database.js';
import { isStorageFault } from './connection.js';
import { execute } from './execute.js';
import { checkDirectoryPassword } from './secrets.js';
import type { DatabaseContext } from './context.js';
import { Acf2Store } from './store.js';
import { changeState, viewOf } from './view.js';

/** How long one transaction of a batch may hold the event loop, and the other processes' writes. */
const SLICE_MS = 2;

export class EmbeddedProvisioning implements ProvisioningHost {
  readonly view: HostView;
  readonly #store: Acf2Store;
  readonly #services: DatabaseContext;
  #batches: Promise<unknown> = Promise.resolve();

  constructor(store: Acf2Store, services: DatabaseContext) {
    this.#store = store;
    this.#services = services;
    this.view = viewOf(store);
  }

  async preparePassword(password: string): Promise<PreparedPassword> {
    checkDirectoryPassword(password);
    return new PreparedPassword(password, await this.#services.hasher.hash(password));
  }

  apply<P extends UnitPlan>(fence: Fence, units: readonly Unit<P>[]): Promise<UnitOutcome<P>[]> {
    const outcomes = this.#batches.then(() => this.#applyInSlices(fence, units));
    this.#batches = outcomes.catch(() => undefined);
    return outcomes;
  }

  /** The outcomes that `apply` would give now, with no lasting effect. It does not yield, so keep the batch small. */
  preview<P extends UnitPlan>(fence: Fence, units: readonly Unit<P>[]): Promise<UnitOutcome<P>[]> {
    const { connection } = this.#store;
    const work = (): UnitOutcome<P>[] => {
      this.#raise(fence);
      return units.map((unit) => this.#applyUnit(unit, []));
    };
    return connection.write(() => connection.savepoint(work, { keep: false }), { durable: false });
  }

  rehearsal(): ProvisioningHost & { close(): void } {
    const connection = this.#store.connection.copy();
    // A rehearsal harms no Receiver, so it needs no lease.
    connection.run('DELETE FROM fences');
    return Object.assign(new EmbeddedProvisioning(new Acf2Store(connection), this.#services), {
      close: () => connection.close(),
    });
  }

  async #applyInSlices<P extends UnitPlan>(fence: Fence, units: readonly Unit<P>[]): Promise<UnitOutcome<P>[]> {
    const { connection } = this.#store;
    const outcomes: UnitOutcome<P>[] = [];
    const warnings: AcfMessage[] = [];
    const slice = (): void => {
      this.#raise(fence);
      const end = performance.now() + SLICE_MS;
      do outcomes.push(this.#applyUnit(units[outcomes.length]!, warnings));
      while (outcomes.length < units.length && performance.now() < end);
    };
    while (outcomes.length < units.length) {
      await connection.write(slice, { durable: false });
      await nextTurn();
    }
    // The log is written in order, so syncing this one commit makes every slice before it durable.
    await connection.write(() => this.#raise(fence));
    for (const { id, text } of warnings) this.#services.log.warn({ id }, text);
    return outcomes;
  }

  #applyUnit<P extends UnitPlan>(unit: Unit<P>, warnings: AcfMessage[]): UnitOutcome<P> {
    const store = this.#store;
    const author = { logonid: GATEWAY_LOGONID, now: this.#services.now() };
    const context = { store, author, warn: (message: AcfMessage) => void warnings.push(message) };
    try {
      const plan = unit(this.view);
      return store.connection.savepoint(() => {
        const commands = plan.commands.filter((command) => execute(context, command));
        for (const change of plan.state) changeState(store, change);
        return { applied: true, plan, commands };
      });
    } catch (error) {
      // A full disk is not the event's fault, and must not park it.
      if (isStorageFault(error)) throw error;
      return { applied: false, reason: messageOf(error) };
    }
  }

  #raise({ scope, lease }: Fence): void {
    // Counting the writes makes sure that the commit has a page to write, and so to sync.
    const sql = `INSERT INTO fences VALUES (?, ?, 1)
                 ON CONFLICT DO UPDATE SET lease = excluded.lease, writes = writes + 1 WHERE excluded.lease >= lease`;
    if (this.#store.connection.run(sql, scope, lease) > 0) return;
    throw new FencedError(`Lease ${lease} has ended: a Receiver with a later lease has written to this database.`);
  }
}
