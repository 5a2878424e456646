import type { Log } from '../../support/log.js';
import type { Site } from '../../support/site.js';
import type { UserDirectory } from './model/directory.js';
import { EmbeddedDirectory } from './embedded/embedded-directory.js';
import type { DirectorySettings } from './embedded/settings.js';

/** Succeeds while an LDAP server is down: connections are made when they are needed. */
export async function openDirectory(settings: DirectorySettings, site: Site, log: Log): Promise<UserDirectory> {
  if (settings.type === 'embedded') return new EmbeddedDirectory(site.database('directory'), settings, log);
  const { LdapDirectory } = await import('./ldap/ldap-directory.js');
  return new LdapDirectory(settings, site, log);
}
