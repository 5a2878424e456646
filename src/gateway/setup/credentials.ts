import { FanoutError } from '../../support/errors.js';
import type { Site } from '../../support/site.js';
import { loadCredentials, type TlsCredentials } from '../../transport/credentials.js';

export function loadPlatformCredentials(site: Site): TlsCredentials {
  const files = site.credentials('platform');
  const credentials = loadCredentials(files);
  if (credentials.identity.role === 'platform') return credentials;
  throw new FanoutError(`${files.cert} is a ${credentials.identity.role}'s certificate, not a platform's.`, {
    mend: 'Get this platform its own with "fanout setcert".',
  });
}
