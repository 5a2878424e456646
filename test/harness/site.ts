// The folders and certificates of a site, with nothing running. core.ts and gateway.ts build on it.
import { mkdirSync, writeFileSync } from 'node:fs';
import { Site, SITE_FORMAT } from '../../src/support/site.js';
import { saveCredentials } from '../../src/transport/credentials.js';
import { pki } from './pki.js';
import { scratch } from './scratch.js';

type CertificateHolder = Parameters<Site['credentials']>[0];

/** Each of `holders` gets its certificate from `pki`. */
export function layOutSite(holders: CertificateHolder[] = [], folder = scratch()) {
  const site = new Site(folder);
  for (const name of ['ASCPARMS', 'certs', 'data']) mkdirSync(site.path(name), { recursive: true });
  writeFileSync(site.marker, JSON.stringify({ format: SITE_FORMAT }));
  // `saveCredentials` would check each set again, which takes longer than many a test.
  for (const holder of holders) {
    const files = site.credentials(holder);
    for (const part of ['ca', 'cert', 'key'] as const) writeFileSync(files[part], pki[holder][part], { mode: 0o600 });
  }
  return site;
}

export function saveCertificates(site: Site, holders: CertificateHolder[]) {
  for (const holder of holders) saveCredentials(site.credentials(holder), pki[holder]);
}
