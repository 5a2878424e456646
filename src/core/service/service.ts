// Assembles the handlers of platforms' requests.
import { messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { LogonPriority } from '../../support/logon-priority.js';
import type { Clock } from '../../support/time.js';
import { markDisabled } from '../census/copy-entries.js';
import type { UserDirectory } from '../directory/model/directory.js';
import type { PasswordVault } from '../journal/vault.js';
import { ReportedAdoptions } from '../model/adoptions.js';
import type { CoreSettings } from '../settings/settings.js';
import type { CoreStore } from '../store/store.js';
import type { ModelWatcher } from '../model/watcher.js';
import { AdoptionService } from './adoptions.js';
import { Cursors } from './cursors.js';
import { LastKnownNames } from './last-known-names.js';
import { Leases } from './leases.js';
import { NameResolver } from './names.js';
import { PasswordReplication } from './password-replication.js';
import { PasswordService, type NoteDisabled } from './passwords.js';
import { ProvisioningService } from './provisioning.js';
import { QueryService } from './queries.js';
import { CoreRouter, type CertificateService } from './router.js';

export interface CoreServiceOptions {
  readonly store: CoreStore;
  readonly directory: UserDirectory;
  readonly settings: CoreSettings;
  readonly watch: ModelWatcher;
  readonly vault: PasswordVault;
  readonly certificates: CertificateService;
  readonly core: string;
  readonly log: Log;
  readonly audit: Log;
  readonly clock: Clock;
}

export interface CoreService {
  /** Undefined on SQLite, which is not a server that could be down. */
  readonly lastKnownNames: LastKnownNames | undefined;
  readonly replication: PasswordReplication;
  readonly passwords: PasswordService;
  readonly router: CoreRouter;
  readonly leases: Leases;
  readonly provisioning: ProvisioningService;
}

export async function createService(options: CoreServiceOptions): Promise<CoreService> {
  const { store, directory, settings, watch, log } = options;
  const { leaseSeconds, publishedAttributes } = settings;
  const cursors = new Cursors((await store.state()).cursor_key);
  const lastKnownNames = settings.database.type === 'postgres' ? new LastKnownNames(store) : undefined;
  await lastKnownNames?.refresh();
  const names = new NameResolver(store, directory, lastKnownNames);
  const leases = new Leases({ ...options, leaseSeconds });
  const replication = new PasswordReplication(options);
  const passwords = new PasswordService(directory, names, replication, disabler(options));
  const priority = new LogonPriority(options.clock, () => passwords.checks);
  const provisioning = new ProvisioningService({ ...options, leases, cursors, leaseSeconds, priority });
  const queries = new QueryService({ store, directory, names, cursors, publishedAttributes });
  const adoptions = new AdoptionService(new ReportedAdoptions(store), log);
  watch.on('names', () => names.forget()).on('journal', () => provisioning.wake());
  return {
    router: new CoreRouter({ ...options, passwords, queries, provisioning, adoptions }),
    lastKnownNames,
    replication,
    passwords,
    leases,
    provisioning,
  };
}

function disabler({ store, log }: CoreServiceOptions): NoteDisabled {
  return ({ id, dn }) =>
    store
      .write((tx) => markDisabled(tx, id))
      .catch((error: unknown) => {
        log.error({ id: 'FOD034E', dn }, `${dn} is disabled, and the Census could not be told: ${messageOf(error)}`);
      });
}
