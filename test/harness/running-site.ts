import { startTemporarySite, type TemporarySiteOptions } from '../../src/site/run/temporary-site.js';
import { openSiteClient } from '../../src/gateway/operator/site-client.js';
import { atEnd } from './cleanup.js';

/** A real core and gateway in this process, stopped when the test file ends. */
export async function runningSite(options: TemporarySiteOptions = {}) {
  const running = await startTemporarySite(options);
  atEnd(running.stop);
  return {
    ...running,
    /** For the commands. */
    args: ['--site', running.site.root],
    async client() {
      const client = await openSiteClient(running.site);
      atEnd(() => client.close());
      return client;
    },
  };
}
