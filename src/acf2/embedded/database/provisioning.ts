// ProvisioningHost on the embedded database.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { SerialQueue } from '../../../support/async.js';
import { messageOf } from '../../../support/errors.js';
import { describeCommand } from '../../model/cards.js';
import { BY_RECEIVER } from '../../model/changes.js';
import { PreparedPassword } from '../../model/commands.js';
import { FencedError } from '../../model/host.js';
import type { AcfMessage, Fence, HostView, UnitOutcome, UnitPlan, ProvisioningHost, Unit } from '../../model/host.js';
import { underPasswordRule } from './insert-password.js';
import { GATEWAY_LOGONID } from './new-database.js';
import { isStorageFault } from './connection.js';
import { execute } from './execute.js';
import { checkDirectoryPassword } from './secrets.js';
import { currentDate, type DatabaseContext } from './context.js';
import type { Acf2Store } from './store.js';
import { changeState, viewOf } from './view.js';

/** How long one transaction of a batch may hold the event loop, and the other processes' writes. */
const SLICE_MS = 2;

export class EmbeddedProvisioning implements ProvisioningHost {
  readonly view: HostView;
  readonly #store: Acf2Store;
  readonly #context: DatabaseContext;
  readonly #batches = new SerialQueue();

  constructor(store: Acf2Store, context: DatabaseContext) {
    this.#store = store;
    this.#context = context;
    this.view = viewOf(store);
  }

  async preparePassword(password: string): Promise<PreparedPassword> {
    checkDirectoryPassword(password);
    return new PreparedPassword(password, await this.#context.hasher.hash(password));
  }

  apply<P extends UnitPlan>(fence: Fence, units: readonly Unit<P>[]): Promise<UnitOutcome<P>[]> {
    return this.#batches.run(() => this.#applyInSlices(fence, units));
  }

  /** The outcomes that `apply` would give now, with no lasting effect. It does not yield, so keep the batch small. */
  preview<P extends UnitPlan>(fence: Fence, units: readonly Unit<P>[]): Promise<UnitOutcome<P>[]> {
    const { connection } = this.#store;
    const work = (): UnitOutcome<P>[] => {
      this.#raiseFence(fence);
      return units.map((unit) => this.#applyUnit(unit, []));
    };
    return connection.write(() => connection.savepoint(work, { keep: false }), { durable: false });
  }

  rehearsal(): ProvisioningHost & { close(): void } {
    const store = this.#store.copy();
    const { connection } = store;
    // A rehearsal harms no Receiver, so it needs no lease.
    connection.run('DELETE FROM fences');
    store.changes.capturesWrites = false;
    return Object.assign(new EmbeddedProvisioning(store, this.#context), {
      close: () => connection.close(),
    });
  }

  async #applyInSlices<P extends UnitPlan>(fence: Fence, units: readonly Unit<P>[]): Promise<UnitOutcome<P>[]> {
    const { connection } = this.#store;
    const outcomes: UnitOutcome<P>[] = [];
    const warnings: AcfMessage[] = [];
    const slice = (): void => {
      this.#raiseFence(fence);
      // This bounds real processor time, so it does not read the injected clock.
      const end = performance.now() + SLICE_MS;
      do outcomes.push(this.#applyUnit(units[outcomes.length]!, warnings));
      while (outcomes.length < units.length && performance.now() < end);
    };
    while (outcomes.length < units.length) {
      await connection.write(slice, { durable: false });
      await nextTurn();
    }
    // The log is written in order, so syncing this one commit makes every slice before it durable.
    await connection.write(() => this.#raiseFence(fence));
    for (const { id, text } of warnings) this.#context.log.warn({ id }, text);
    return outcomes;
  }

  #applyUnit<P extends UnitPlan>(unit: Unit<P>, warnings: AcfMessage[]): UnitOutcome<P> {
    const store = this.#store;
    const author = { logonid: GATEWAY_LOGONID, now: currentDate(this.#context.clock) };
    const conventions = { sysid: store.sysid(), archive: store.conventions?.archive };
    const context = { store, author, ...conventions, warn: (message: AcfMessage) => void warnings.push(message) };
    try {
      const plan = unit(this.view);
      return store.connection.savepoint(() => {
        const commands = store.changes.record(
          plan.cause ?? BY_RECEIVER,
          author.now,
          () => plan.commands.filter((command) => execute(context, underPasswordRule(store, command))),
          (done) => done.map(describeCommand),
        );
        for (const change of plan.state) changeState(store, change);
        return { applied: true, plan, commands };
      });
    } catch (error) {
      // A full disk is not the event's fault, and must not park it.
      if (isStorageFault(error)) throw error;
      return { applied: false, reason: messageOf(error) };
    }
  }

  #raiseFence({ scope, lease }: Fence): void {
    // Counting the writes makes sure that the commit has a page to write, and so to sync.
    const sql = `INSERT INTO fences VALUES (?, ?, 1)
                 ON CONFLICT DO UPDATE SET lease = excluded.lease, writes = writes + 1 WHERE excluded.lease >= lease`;
    if (this.#store.connection.run(sql, scope, lease) > 0) return this.#store.moveLinksToSysid();
    throw new FencedError(`Lease ${lease} has ended: a Receiver with a later lease has written to this database.`);
  }
}
