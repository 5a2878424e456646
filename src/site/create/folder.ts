// The first and the last step of making a site in a folder.
import { chmodSync, existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { FanoutError } from '../../support/errors.js';
import { fileError, writeFileDurably } from '../../support/files.js';
import { SITE_FORMAT, type Site } from '../../support/site.js';
import { removeUnfinished } from './staging.js';

/** Makes the site's folder, or takes an empty one. Gives the function that puts things back as they were. */
export function claimFolder(site: Site): () => void {
  const { root, marker } = site;
  if (existsSync(marker)) {
    throw new FanoutError(`${root} is a site already, and is left as it is.`, {
      mend: 'Name another folder with --site DIR.',
    });
  }
  removeUnfinished(site);
  let made: string | undefined;
  try {
    made = mkdirSync(root, { recursive: true });
    if (readdirSync(root).length === 0) chmodSync(root, 0o700);
  } catch (cause) {
    throw fileError('make', root, cause);
  }
  if (readdirSync(root).length > 0) {
    throw new FanoutError(`${root} is not empty.`, { mend: 'Empty it, or name another folder with --site DIR.' });
  }
  return () => {
    for (const path of made ? [root] : readdirSync(root).map((name) => join(root, name))) {
      rmSync(path, { recursive: true, force: true });
    }
  };
}

/** Writes site.json. This comes last, so that a folder left by a crash is never taken for a site. */
export function markAsSite(site: Site): void {
  writeFileDurably(site.marker, `{ "format": ${SITE_FORMAT} }\n`);
}
