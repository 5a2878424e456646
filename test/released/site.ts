// Copies of the site that make-site.mjs made with the released code.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { extract } from 'tar';
import { freePorts } from '../../src/support/ports.js';
import { Site } from '../../src/support/site.js';
import { scratch } from '../harness/scratch.js';
import { saveCertificates } from '../harness/site.js';

export const RELEASED_BACKUP = fileURLToPath(new URL('site-d842e89.tar.gz', import.meta.url));

/** The site as the released code left it: its files are taken from the backup with no restore, and none is opened. */
export async function releasedSite(): Promise<Site> {
  const folder = scratch();
  await extract({ file: RELEASED_BACKUP, cwd: folder, preserveOwner: false });
  const site = Site.open(join(folder, 'site'));
  await equip(site);
  return site;
}

/** Gives the site the certificates that the backup lacks, and ports that are free. */
export async function equip(site: Site): Promise<void> {
  for (const folder of ['certs', 'logs']) mkdirSync(site.path(folder), { recursive: true });
  saveCertificates(site, ['core', 'platform', 'client']);
  const port = await freePorts();
  for (const path of [site.asamconf, join(site.ascparms, 'ASCPRM00'), site.coreSettings]) {
    const text = readFileSync(path, 'utf8');
    writeFileSync(
      path,
      text.replace(/\b345[123]\b/g, (old) => String(port + Number(old) - 3451)),
    );
  }
}
