import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { FanoutError } from '../../support/errors.js';
import { fileError } from '../../support/files.js';
import type { Site } from '../../support/site.js';
import { tryLockFile } from '../../support/sqlite.js';
import { runFolder } from './control-path.js';

/** Makes this the site's only gateway, and gives the function that unlocks the site. */
export function lockSite(site: Site): () => void {
  const folder = runFolder(site);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    chmodSync(folder, 0o700);
  } catch (cause) {
    throw fileError('lock', folder, cause);
  }
  const unlock = tryLockFile(join(folder, 'gateway.lock'));
  if (unlock) return unlock;
  throw new FanoutError(`A gateway is already running on the site ${site.root}.`, {
    mend: 'Use that one, or stop it first. "fanout asctest STATUS" shows its process id.',
  });
}
