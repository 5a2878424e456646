// A restored site has missed whatever happened after its backup. This makes it safe to start.
//
// In the core, the Census is out of date, and the platforms may have applied events that it no longer knows of. So every
// journal starts again with a Full Sync, which waits for a new Trawl. Tokens, web sessions and held adoptions are dropped.
//
// In the logonid database, a Full Sync is noted as owed. Copies of directory passwords are erased, here and in the core's
// journals, since a user may have replaced one since. `keepPasswords` keeps them, for a move to another machine.
import { existsSync } from 'node:fs';
import { withoutSecrets } from '../../acf2/embedded/database/secrets.js';
import { changeState } from '../../acf2/embedded/database/view.js';
import { EmbeddedAcf2 } from '../../acf2/embedded/embedded-acf2.js';
import { RemoteState } from '../../acf2/remote/saved-state.js';
import { openDirectory } from '../../core/directory/open.js';
import { discardPasswords } from '../../core/journal/parking.js';
import { openModel } from '../../core/model/model.js';
import { loadCoreSettings, type CoreSettings } from '../../core/settings/settings.js';
import { oweFullSync } from '../../gateway/ownership/milestones.js';
import { isKeptLocal } from '../../gateway/ownership/standing.js';
import { loadLogonPolicy, loadLogonSettingsOrDefaults } from '../../gateway/setup/member.js';
import { UsageError } from '../../support/errors.js';
import { silentLog } from '../../support/log.js';
import type { Site } from '../../support/site.js';

export interface RestoreOptions {
  /** No password can have changed since the backup. */
  readonly keepPasswords?: boolean | undefined;
  /** The PostgreSQL database has been restored too. */
  readonly databaseRestored?: boolean | undefined;
}

export interface RestoreChanges {
  /** `untouched` is a PostgreSQL store, which other cores may be using. */
  readonly core: 'none' | 'restarted' | 'untouched';
  /** Undefined if the site has no logonid database. */
  readonly passwordsErased: number | undefined;
}

export async function prepareRestoredSite(site: Site, options: RestoreOptions): Promise<RestoreChanges> {
  const settings = existsSync(site.coreSettings) ? loadCoreSettings(site) : undefined;
  const isShared = settings?.database.type === 'postgres';
  if (options.databaseRestored && !isShared) {
    throw new UsageError('--database-restored is for a core that uses PostgreSQL, and this backup has none.');
  }
  const passwordsErased = existsSync(site.database('acf2')) ? prepareAcf2(site, options) : undefined;
  if (!settings) return { core: 'none', passwordsErased };
  // Opened once, so that a schema from a later release is reported now, and not at the first start.
  if (settings.directory.type === 'embedded') await (await openDirectory(settings.directory, site, silentLog)).close();
  if (isShared && !options.databaseRestored) return { core: 'untouched', passwordsErased };
  await prepareCore(site, settings, options);
  return { core: 'restarted', passwordsErased };
}

async function prepareCore(site: Site, settings: CoreSettings, { keepPasswords }: RestoreOptions): Promise<void> {
  const model = await openModel(site, settings);
  try {
    await model.store.write(async (tx) => {
      // The Full Sync then waits for the Trawl. From the old Census it would enable users who were disabled since.
      await tx.db.updateTable('platform_sets').set({ fill: 'empty' }).execute();
      // These may have been used up or ended since.
      await tx.db.deleteFrom('tokens').execute();
      await tx.db.deleteFrom('web_sessions').execute();
      // These may have been decided since. Each platform reports its own again.
      await tx.db.deleteFrom('held_adoptions').execute();
      if (keepPasswords) return;
      for (const { id } of await tx.db.selectFrom('platforms').select('id').execute()) await discardPasswords(tx, id);
    });
    await model.journals.restart();
    await model.trawls.request('a restore');
  } finally {
    await model.close();
  }
}

/** A copy of a directory password may be of one that has been replaced since, and the local check would take it. */
function prepareAcf2(site: Site, { keepPasswords }: RestoreOptions): number {
  const acf2 = EmbeddedAcf2.open(site.database('acf2'));
  try {
    const { store } = acf2;
    store.connection.writeNow(() => changeState(store, oweFullSync()));
    if (keepPasswords) return 0;
    const policy = loadLogonPolicy(site, loadLogonSettingsOrDefaults(site));
    // ACF2 judges an excluded logonid by its replicated password, which no logon would store again.
    const copies = store
      .logonidNames()
      .filter((name) => acf2.entryState(name).passwordOrigin?.directory && !policy.asUsers.excludes(name));
    const local = new Set(copies.filter((name) => isKeptLocal(policy, name, acf2.entryState(name))));
    store.connection.writeNow(() => {
      for (const logonid of copies) {
        if (!local.has(logonid)) store.putLogonid(withoutSecrets(store.logonid(logonid)!, store.gso()));
        else if (!policy.amUsers.namesExactly(logonid)) changeState(store, { kind: 'endStoredPassword', logonid });
      }
      dropWaitingPasswords(new RemoteState(store.connection));
    });
    return copies.length - local.size;
  } finally {
    acf2.close();
  }
}

/** Passwords that were queued for a real host. It has most likely received them since, and may have later ones. */
function dropWaitingPasswords(state: RemoteState): void {
  for (const [name, change] of state.all('errand')) {
    if (change.subject === 'PASSWORD' && change.sealed !== undefined) state.set('errand', name, undefined);
  }
}
