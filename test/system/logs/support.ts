import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { readInitialPasswords } from '../../../src/site/create/initial-passwords.js';
import { freePorts } from '../../../src/support/ports.js';
import { Site } from '../../../src/support/site.js';
import { fanout, startFanout } from '../../harness/cli.js';
import { scratch } from '../../harness/scratch.js';

/** A site as `fanout init --radius` makes it, with more statements for ASCPRM00 and more of core.json's "logs". */
export async function siteWith(statements = '', logs: object = {}) {
  const [site, port] = [new Site(`${scratch()}/site`), await freePorts()];
  await fanout(['--site', site.root, 'init', '--port', `${port}`, '--radius']).then(({ status, stderr }) => {
    if (status !== 0) throw new Error(stderr);
  });
  appendFileSync(site.path('ASCPARMS/ASCPRM00'), `AUTH.TIMEOUT 30\nAUTH.DEADLINE 60\n${statements}\n`);
  const settings = JSON.parse(readFileSync(site.coreSettings, 'utf8'));
  writeFileSync(site.coreSettings, JSON.stringify({ ...settings, logs: { ...settings.logs, ...logs } }));
  return { site, port, password: readInitialPasswords(site).get('ALICE')!, ...commandsOn(site) };
}

export function commandsOn(site: Site) {
  const run = (args: string[], input = '') => fanout(['--site', site.root, ...args], { input });
  return {
    run,
    async start(args: string[], ready: string) {
      const server = startFanout(['--site', site.root, ...args]);
      await server.waitFor(ready);
      return server;
    },
    verify: async () => JSON.parse((await run(['audit', 'verify', '--json'])).stdout),
  };
}
