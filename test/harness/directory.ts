import { EmbeddedDirectory } from '../../src/core/directory/embedded/embedded-directory.js';
import { embeddedSettingsSchema } from '../../src/core/directory/embedded/settings.js';
import { silentLog } from '../../src/support/log.js';
import type { Clock } from '../../src/support/time.js';
import { quickHasher } from './hasher.js';

/** The caller closes it. */
export function openEmbeddedDirectory(path: string, settings = {}, hasher = quickHasher(), clock?: Clock) {
  const parsed = embeddedSettingsSchema.parse({ type: 'embedded', ...settings });
  return new EmbeddedDirectory(path, parsed, silentLog, { hasher, clock });
}
