// Puts together what a core answers platforms with.
import { messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import type { Directory } from '../directory/directory.js';
import { replicatePassword } from '../journal/delivery.js';
import type { Vault } from '../journal/vault.js';
import { Adoptions } from '../model/adoptions.js';
import type { CoreSettings } from '../settings.js';
import type { Store } from '../store/store.js';
import type { Watch } from '../watch.js';
import { AdoptionService } from './adoptions.js';
import { Cursors } from './cursors.js';
import { Leases } from './leases.js';
import { Names } from './names.js';
import { Passwords, type Replicate } from './passwords.js';
import { Provisioning } from './provisioning.js';
import { Questions } from './questions.js';
import { Router } from './router.js';

export interface ServiceParts {
  readonly store: Store;
  readonly directory: Directory;
  readonly settings: CoreSettings;
  readonly watch: Watch;
  readonly vault: Vault;
  readonly core: string;
  readonly log: Log;
  readonly audit: Log;
}

export interface Service {
  readonly router: Router;
  readonly leases: Leases;
  readonly provisioning: Provisioning;
}

export async function createService(parts: ServiceParts): Promise<Service> {
  const { store, directory, settings, watch, core, log } = parts;
  const { leaseSeconds, publishedAttributes } = settings;
  const cursors = new Cursors((await store.state()).cursor_key);
  const names = new Names(store, directory);
  const leases = new Leases(store, core, leaseSeconds, log);
  const provisioning = new Provisioning({ ...parts, leases, cursors, leaseSeconds });
  const passwords = new Passwords(directory, names, replicator(parts));
  const questions = new Questions({ store, directory, names, cursors, publishedAttributes });
  const adoptions = new AdoptionService(new Adoptions(store), log);
  watch.on('names', () => names.forget()).on('journal', () => provisioning.wake());
  return { router: new Router({ ...parts, passwords, questions, provisioning, adoptions }), leases, provisioning };
}

function replicator({ store, watch, vault, log }: ServiceParts): Replicate {
  return async (user, password) => {
    try {
      if (watch.anyReplicates) await store.write((tx) => replicatePassword(tx, vault, user.id, password));
    } catch (error) {
      // The directory has the new password, so the answer must still be yes.
      log.error(
        { id: 'AGT018E', dn: user.dn },
        `The new password of ${user.dn} was not stored for replication: ${messageOf(error)}`,
      );
    }
  };
}
