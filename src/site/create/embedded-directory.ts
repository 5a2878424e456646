import { EmbeddedDirectory } from '../../core/directory/embedded/embedded-directory.js';
import { embeddedSettingsSchema } from '../../core/directory/embedded/settings.js';
import { silentLog } from '../../support/log.js';
import type { PasswordHasher } from '../../support/passwords.js';
import type { Site } from '../../support/site.js';

/** Opens the site's embedded directory with its default settings, for the time of `work`. It reads no core.json. */
export async function withEmbeddedDirectory<Value>(
  site: Site,
  work: (directory: EmbeddedDirectory) => Promise<Value>,
  hasher?: PasswordHasher,
): Promise<Value> {
  const settings = embeddedSettingsSchema.parse({ type: 'embedded' });
  const directory = new EmbeddedDirectory(site.database('directory'), settings, silentLog, { hasher });
  try {
    return await work(directory);
  } finally {
    await directory.close();
  }
}
