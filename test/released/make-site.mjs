// Makes site-d842e89.tar.gz: the released code's own backup of a site that the released code has run.
//
//   git worktree add ../released d842e89 && (cd ../released && npm ci && npm run build)
//   node test/released/make-site.mjs ../released
//
// Before the backup, the site loses its certificates and keys, and the names of this machine and its user. The DES
// key is the textbooks' example, and every password is in people.mjs. site.ts gives a copy new certificates and ports.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { CHANGED_PASSWORD, DIRECTORY, directoryPassword, HOST_DECK } from './people.mjs';

const EXAMPLE_KEY = '133457799BBCDFF1';
const DEFAULT_PORT = 3451;
const BACKUP = fileURLToPath(new URL('site-d842e89.tar.gz', import.meta.url));
/** Parks the addition of pat, until the site has a file named "mended". */
const SCRIPT = '#!/bin/sh\nif grep -qw pat && ! test -e mended; then echo "The catalog is full" >&2; exit 1; fi\n';

if (!process.argv[2]) throw new Error('Name the folder of a built checkout of d842e89.');
const checkout = resolve(process.argv[2]);
const released = (path) => import(pathToFileURL(join(checkout, 'dist', path)).href);
const Database = createRequire(join(checkout, 'package.json'))('better-sqlite3');
const { startTemporarySite } = await released('cli/site/temporary-site.js');
const { openSiteClient } = await released('gateway/site-client.js');
const { DEFAULT_CODE_PAGE } = await released('protocol/ebcdic.js');
const { formatKey } = await released('protocol/keys.js');
const { issueCredentials } = await released('transport/authority.js');
const { dial } = await released('transport/dial.js');

async function fanout(site, args, input = '') {
  const command = [join(checkout, 'dist/cli/main.js'), '--site', site.root, ...args];
  const child = spawn(process.execPath, command, { stdio: ['pipe', 'inherit', 'inherit'] });
  child.stdin.end(input);
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(`fanout ${args.join(' ')} ended with status ${status}.`);
}

async function prepare({ site }) {
  writeFileSync(site.path('alias.sh'), SCRIPT, { mode: 0o700 });
  appendFileSync(site.asamconf, 'AM.USER.EXCLUDE GUS\nSCRIPT addUser alias.sh BEFORE\n');
  await fanout(site, ['acf'], HOST_DECK);
}

async function live(running) {
  const { site, core } = running;
  const client = await openSiteClient(site);
  for (const name of ['ann', 'cara', 'eve', 'fay', 'gus']) {
    const { ok, decidedBy } = await client.logon(name.toUpperCase(), directoryPassword(name));
    if (!ok || decidedBy !== 'directory') throw new Error(`${name} did not log on through the directory.`);
  }
  await client.close();
  await changePasswordElsewhere(running, 'dan');
  await fanout(site, ['admin', 'directory', 'disable', 'eve']);
  await fanout(site, ['acf'], 'SET LID\nCHANGE FAY AUDIT\n');
  await core.catchUp();
  for (let tries = 0; (await core.model.status()).platforms[0].backlog > 0; tries++) {
    if (tries === 600) throw new Error('The Receiver did not drain the journal.');
    await sleep(100);
  }
}

/** At a second platform, so that SYSA can have the password only by replication. */
async function changePasswordElsewhere({ site, core, key }, user) {
  await core.model.platforms.update('SYSA', { replicatePasswords: true });
  await core.model.platforms.create({ name: 'SYSB', set: 'DEFAULT', addresses: ['127.0.0.1'], key });
  await core.catchUp();
  const authority = { cert: readFileSync(site.credentials('core').ca, 'utf8'), key: readFileSync(site.caKey, 'utf8') };
  const credentials = await issueCredentials(authority, { role: 'platform', name: 'SYSB' });
  const to = { host: '127.0.0.1', port: core.port, peerRole: 'core' };
  const session = await dial({ ...to, credentials, key, codePage: DEFAULT_CODE_PAGE });
  const change = { user, password: directoryPassword(user), newPassword: CHANGED_PASSWORD };
  const { code } = await session.request({ type: 'changePassword', ...change });
  await session.close();
  if (code !== 0) throw new Error(`The change of ${user}'s password gave code ${code}.`);
  await core.model.platforms.remove('SYSB');
}

function strip({ site, key, port }) {
  for (const path of ['certs', 'initial-passwords.txt']) rmSync(site.path(path), { recursive: true });
  for (const path of [site.asamconf, join(site.ascparms, 'ASCPRM00'), site.coreSettings]) {
    const text = readFileSync(path, 'utf8').replaceAll(formatKey(key), EXAMPLE_KEY);
    const shifted = text.replace(/(?<=PORT |"port": )\d+/g, (found) =>
      [0, 1, 2].includes(found - port) ? DEFAULT_PORT + (found - port) : found,
    );
    writeFileSync(path, shifted);
  }
  const core = new Database(site.database('core'));
  core.exec(`
    UPDATE platforms SET current_key = '${EXAMPLE_KEY}';
    UPDATE core_state SET replication_key = NULL, cursor_key = lower(hex(zeroblob(length(cursor_key) / 2)));
    UPDATE journals SET lease_receiver = NULL;
    UPDATE changes SET actor = 'owner', origin = 'the command line';
    DELETE FROM changes WHERE text LIKE '%certificate%';
    DELETE FROM certificates;
    DELETE FROM cores;
    VACUUM`);
  core.close();
}

const running = await startTemporarySite({ users: { bytes: Buffer.from(DIRECTORY), source: 'people.mjs' }, prepare });
try {
  await live(running);
  await running.gateway.close();
  await running.stopCore();
  strip(running);
  rmSync(BACKUP, { force: true });
  await fanout(running.site, ['backup', '--no-logs', BACKUP]);
} finally {
  await running.stop();
}
