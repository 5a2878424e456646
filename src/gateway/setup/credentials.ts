import { existsSync } from 'node:fs';
import { FanoutError } from '../../support/errors.js';
import type { Site } from '../../support/site.js';
import { loadCredentials, type TlsCredentials } from '../../transport/credentials.js';

export function loadPlatformCredentials(site: Site): TlsCredentials {
  const files = site.credentials('platform');
  if (existsSync(site.coreSettings) && !existsSync(site.ascparms) && !existsSync(files.cert)) {
    throw new FanoutError(`${site.root} is the site of a core alone, with no platform.`, {
      mend: 'Start it with "fanout core". A gateway has a site of its own: "fanout admin tokens create" says how.',
    });
  }
  const credentials = loadCredentials(files);
  if (credentials.identity.role === 'platform') return credentials;
  throw new FanoutError(`${files.cert} is a ${credentials.identity.role}'s certificate, not a platform's.`, {
    mend: 'Enrol this platform: "fanout admin tokens create" on the core prints the command.',
  });
}
