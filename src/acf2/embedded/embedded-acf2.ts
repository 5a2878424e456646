// The embedded ACF2: a logonid database in one SQLite file.
import { existsSync } from 'node:fs';
import { FanoutError } from '../../support/errors.js';
import { silentLog } from '../../support/log.js';
import { PasswordHasher } from '../../support/passwords.js';
import { systemClock } from '../../support/time.js';
import type { PreparedPassword } from '../model/commands.js';
import { Acf2Connection } from './database/connection.js';
import { EmbeddedLogons } from './database/logons.js';
import { EmbeddedProvisioning } from './database/provisioning.js';
import { currentDate, type DatabaseContext } from './database/context.js';
import { Acf2Store } from './database/store.js';
import type { Acf2Host, Fence, UnitOutcome, UnitPlan, ProvisioningHost, Unit } from '../model/host.js';
import { ADMINISTRATOR_LOGONID, populate } from './database/new-database.js';
import { DatabaseSnapshot } from './database/snapshot.js';
import type { HostSnapshot } from '../model/snapshot.js';
import { checkName } from '../model/values.js';

export type EmbeddedAcf2Options = Partial<DatabaseContext>;

export class EmbeddedAcf2 extends EmbeddedLogons implements Acf2Host {
  readonly #provisioning: EmbeddedProvisioning;

  private constructor(path: string, options: EmbeddedAcf2Options) {
    const { hasher = new PasswordHasher(), log = silentLog, clock = systemClock } = options;
    super(new Acf2Store(Acf2Connection.open(path, clock)), { ...options, hasher, log, clock });
    this.#provisioning = new EmbeddedProvisioning(this.store, this.context);
  }

  /** A lost file is an error: an empty database in its place would have no exits and no logonids. */
  static open(path: string, options: EmbeddedAcf2Options = {}): EmbeddedAcf2 {
    if (existsSync(path)) return new EmbeddedAcf2(path, options);
    throw new FanoutError(`The logonid database ${path} does not exist.`, {
      mend: 'Restore it from a backup, or make a new site with "fanout init".',
    });
  }

  /** Makes a database with the exits in force, loose password rules, and two logonids. `path` may be ":memory:". */
  static create(path: string, options: EmbeddedAcf2Options = {}): EmbeddedAcf2 {
    if (existsSync(path)) throw new FanoutError(`The logonid database ${path} already exists.`);
    const host = new EmbeddedAcf2(path, options);
    host.store.connection.writeNow(() => populate(host.store, currentDate(host.context.clock)));
    return host;
  }

  preparePassword(password: string): Promise<PreparedPassword> {
    return this.#provisioning.preparePassword(password);
  }

  apply<P extends UnitPlan>(fence: Fence, units: readonly Unit<P>[]): Promise<UnitOutcome<P>[]> {
    return this.#provisioning.apply(fence, units);
  }

  /** For a host that keeps this database as its mirror: the outcomes that `apply` would give, with no effect. */
  preview<P extends UnitPlan>(fence: Fence, units: readonly Unit<P>[]): Promise<UnitOutcome<P>[]> {
    return this.#provisioning.preview(fence, units);
  }

  get writeFault(): string | undefined {
    return this.store.connection.writeFault;
  }

  retryWriting(): Promise<void> {
    return this.store.connection.retryWriting();
  }

  rehearsal(): ProvisioningHost & { close(): void } {
    return this.#provisioning.rehearsal();
  }

  snapshot(): HostSnapshot {
    return new DatabaseSnapshot(this.store, ADMINISTRATOR_LOGONID);
  }

  /**
   * Gives a logonid back to the host, if no Receiver keeps it in step with a user. Resolves to false if it was the
   * host's already.
   */
  release(logonid: string): Promise<boolean> {
    return this.store.connection.write(() => {
      const link = this.view.linkTo('logonid', checkName('logonid', logonid));
      if (link?.note !== undefined) {
        throw new FanoutError(`Logonid ${logonid} is still provisioned from the directory.`, {
          mend: `"fanout links release ${logonid}" gives it to the host all the same.`,
        });
      }
      this.store.links.change({ kind: 'endLink', record: 'logonid', name: logonid });
      return link !== undefined;
    });
  }

  close(): void {
    this.closeLogons();
    this.store.connection.close();
  }
}
