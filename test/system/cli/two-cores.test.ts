// Two core processes on one PostgreSQL, with a real Receiver and ACF2.
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { createSite } from '../../../src/site/create/create-site.js';
import { openModel } from '../../../src/core/model/model.js';
import { writeCoreSettings } from '../../../src/core/settings/settings.js';
import { copyToPostgres } from '../../../src/core/store/copy.js';
import { ownershipPolicy } from '../../../src/gateway/ownership/policy.js';
import { loadAsamconf } from '../../../src/gateway/setup/member.js';
import { startReceiver } from '../../../src/gateway/receiver/receiver.js';
import { silentLog } from '../../../src/support/log.js';
import type { Site } from '../../../src/support/site.js';
import { loadCredentials } from '../../../src/transport/credentials.js';
import { startFanout } from '../../harness/cli.js';
import { usePostgres } from '../../harness/databases.js';
import { openEmbeddedDirectory } from '../../harness/directory.js';
import { group, names, person } from '../../harness/ldif.js';
import { captureLog } from '../../harness/log.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { POSTGRES_PROGRAMS } from '../../harness/postgres.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';

const [EARLY, LATE] = [names(350), names(150, 'late')];
const KILL_AFTER = 150;
const people = (all: string[]) => all.map((name) => person(name)).join('');

async function spawnCore(site: Site, until: string) {
  const command = startFanout(['core', '--site', site.root]);
  onTestFinished(async () => void (await command.stop()));
  await command.waitFor(until);
  return { ...command, port: Number(/AUDG001I .*?127\.0\.0\.1:(\d+)/.exec(command.output())![1]) };
}

describeWithPrograms(POSTGRES_PROGRAMS, 'a Receiver with two cores on PostgreSQL', () => {
  const postgres = usePostgres();

  it.each(['keeper', 'other'])('applies each event once when the %s is killed during a sync', async (which) => {
    const bytes = Buffer.from(people(EARLY) + group('all', EARLY));
    const { site } = await createSite({ folder: scratch(), port: 3451, users: { bytes, source: 'users.ldif' } });
    const database = await postgres().createDatabase();
    await copyToPostgres(site, database);
    writeCoreSettings(site, { listen: { port: 0 }, web: { port: 0 }, database, pollSeconds: 0.1, leaseSeconds: 3 });
    const cores = [await spawnCore(site, 'OBJ010I'), await spawnCore(site, 'AUDG001I')];
    if (which === 'other') cores.reverse();
    const statements = cores.map(({ port }) => `PROVISIONING 127.0.0.1 PORT ${port}`).join('\n');
    writeFileSync(site.asamconf, readFileSync(site.asamconf, 'utf8').replace(/^PROVISIONING.*/m, statements));

    // The trail is written between a batch's commit and its results, which is the worst moment to lose the core.
    const { log: audit, entries: trail } = captureLog(() => {
      if (trail.length === KILL_AFTER) cores[0].child.kill('SIGKILL');
    });
    const host = EmbeddedAcf2.open(site.database('acf2'));
    const credentials = () => loadCredentials(site.credentials('platform'));
    const { settings } = loadAsamconf(site);
    const policy = ownershipPolicy(settings, settings);
    const receiver = startReceiver({ settings, policy, credentials, host, log: silentLog, audit, site });
    const directory = openEmbeddedDirectory(site.database('directory'));
    const model = await openModel(site);
    onTestFinished(async () => {
      await Promise.all([receiver.close(), directory.close(), model.close()]);
      host.close();
    });
    await directory.manager.importLdif(people(LATE));

    await eventually(async () => {
      expect([...EARLY, ...LATE].filter((name) => !host.view.logonid(name.toUpperCase()))).toEqual([]);
      expect((await model.status()).platforms).toMatchObject([{ backlog: 0, parked: 0, fullSync: false }]);
    });
    expect(cores[0].child.signalCode).toBe('SIGKILL');
    expect(host.view.membersOf('ALL')).toHaveLength(EARLY.length);
    const applied = trail.filter(({ repeated }) => !repeated).map(({ name, result }) => `${name} ${result}`);
    expect(applied.sort()).toEqual(['all', ...EARLY, ...LATE].map((name) => `${name} success`).sort());
    expect(trail.length, 'The batch whose results were lost comes again').toBeGreaterThan(applied.length);
  });
});
