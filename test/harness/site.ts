// The folders and certificates of a site, with nothing running. core.ts and gateway.ts build on it.
import { mkdirSync, writeFileSync } from 'node:fs';
import { Site, SITE_FORMAT } from '../../src/support/site.js';
import { pki } from './pki.js';
import { scratch } from './scratch.js';

type CertificateHolder = Parameters<Site['credentials']>[0];

/** Each of `holders` gets its certificate from `pki`. */
export function layOutSite(holders: CertificateHolder[] = [], folder = scratch()) {
  const site = new Site(folder);
  for (const name of ['ASCPARMS', 'certs', 'data']) mkdirSync(site.path(name), { recursive: true });
  writeFileSync(site.marker, JSON.stringify({ format: SITE_FORMAT }));
  saveCertificates(site, holders);
  return site;
}

/** Not by `saveCredentials`, which checks each set again, and takes longer than many a test. */
export function saveCertificates(site: Site, holders: CertificateHolder[]) {
  for (const holder of holders) {
    const files = site.credentials(holder);
    for (const part of ['ca', 'cert', 'key'] as const) writeFileSync(files[part], pki[holder][part], { mode: 0o600 });
  }
}
