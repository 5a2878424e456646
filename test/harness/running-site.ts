import { afterAll } from 'vitest';
import { startTemporarySite, type TemporarySiteOptions } from '../../src/site/run/temporary-site.js';
import { openSiteClient } from '../../src/gateway/operator/site-client.js';

const stops: (() => Promise<void>)[] = [];
afterAll(async () => {
  for (const stop of stops.reverse()) await stop();
});

/** A real core and gateway in this process, stopped when the test file ends. */
export async function runningSite(options: TemporarySiteOptions = {}) {
  const running = await startTemporarySite(options);
  stops.push(running.stop);
  return {
    ...running,
    /** For the commands. */
    args: ['--site', running.site.root],
    async client() {
      const client = await openSiteClient(running.site);
      stops.push(() => client.close());
      return client;
    },
  };
}
