// The program that conform/own-target.ts starts: `fanout core` or `fanout gateway`, for a site that lasts one run. Its hashes are
// cheap, which no setting or flag may make them. It has the suite's order of curves, and a core has no web interface.
import tls from 'node:tls';
import { KEY_EXCHANGES } from '../conformance/target/key-exchanges.js';
import { messageOf } from '../support/errors.js';
import { throwawayHasher } from '../support/passwords.js';
import { Site } from '../support/site.js';
import { warn } from './terminal/output.js';

const [part, folder = ''] = process.argv.slice(2);
const options = { site: Site.open(folder), hasher: throwawayHasher() };
Object.assign(tls, { DEFAULT_ECDH_CURVE: KEY_EXCHANGES });

try {
  if (part === 'core') await (await import('./commands/core.js')).runCore({ ...options, web: false });
  else await (await import('./commands/gateway.js')).runGateway(options);
} catch (error) {
  warn(messageOf(error));
  process.exitCode = 1;
}
