import { silentLog } from '../../../support/log.js';
import type { Site } from '../../../support/site.js';
import type { UserDirectory } from '../../directory/model/directory.js';
import { openDirectory } from '../../directory/open.js';
import { loadCoreSettings, type CoreSettings } from '../../settings/settings.js';

/** What a running core has open already. */
export interface CoreDirectory {
  readonly settings: CoreSettings;
  readonly directory: UserDirectory;
}

/** Outside a running core, the site's directory is opened for the time of the work. */
export async function withSiteDirectory<T>(
  site: Site,
  core: CoreDirectory | undefined,
  work: (directory: UserDirectory) => Promise<T>,
): Promise<T> {
  if (core) return work(core.directory);
  const directory = await openDirectory(loadCoreSettings(site).directory, site, silentLog);
  return work(directory).finally(() => directory.close());
}
