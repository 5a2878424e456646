import type { Log } from '../../support/log.js';
import type { PasswordHasher } from '../../support/passwords.js';
import type { Site } from '../../support/site.js';
import { systemClock, type Clock } from '../../support/time.js';
import type { UserDirectory } from './model/directory.js';
import { EmbeddedDirectory } from './embedded/embedded-directory.js';
import type { DirectorySettings } from './settings.js';

/** Succeeds while an LDAP server is down: connections are made when they are needed. */
export async function openDirectory(
  settings: DirectorySettings,
  site: Site,
  log: Log,
  clock: Clock = systemClock,
  hasher?: PasswordHasher,
): Promise<UserDirectory> {
  if (settings.type === 'embedded')
    return new EmbeddedDirectory(site.database('directory'), settings, log, { clock, hasher });
  const { LdapDirectory } = await import('./ldap/ldap-directory.js');
  return new LdapDirectory(settings, site, log, clock);
}
