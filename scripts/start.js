// "npm start": sets up a fresh clone, makes the site if there is none, and runs "fanout up" with our arguments.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

await import('./setup.js');

const main = new URL('../dist/cli/main.js', import.meta.url);
const { values } = parseArgs({ options: { site: { type: 'string' } }, strict: false });
const site = String(values.site ?? (process.env.FANOUT_SITE || 'site'));
if (!values.help && !existsSync(join(site, 'site.json'))) {
  const { status } = spawnSync(process.execPath, [fileURLToPath(main), 'init', '--radius', '--site', site], {
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(status ?? 1);
}

// It runs in this process, so that signals reach it.
process.argv.splice(2, 0, 'up');
await import(main.href);
