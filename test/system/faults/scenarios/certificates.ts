import { setTimeout as sleep } from 'node:timers/promises';
import { loadCoreSettings, writeCoreSettings } from '../../../../src/core/settings/settings.js';
import { PEER_NAME, PLATFORM_NAME } from '../../../../src/site/create/members.js';
import type { Site } from '../../../../src/support/site.js';
import { saveCredentials, type TlsCredentials } from '../../../../src/transport/credentials.js';
import { comesTrue, until, type Scenario, type Trial } from '../trial.js';
import { personWithPassword } from '../../../harness/ldif.js';
import { startWorkload, type Workload } from '../workload/workload.js';

const NAMES = { core: 'CORE1', platform: PLATFORM_NAME, client: PEER_NAME };
type Role = keyof typeof NAMES;

const [REGULAR, PASSWORD] = ['REGULAR', 'Regular-1'];
const LIVES_MS = [4000, 8000, 16_000, 32_000, 64_000];

export const certificates: Scenario = {
  name: 'certificates',
  summary: 'the certificate of the core, the gateway or a peer expires while in use, and is renewed with no restart',
  async run(trial) {
    const ldif = personWithPassword(REGULAR, PASSWORD);
    // Left to themselves, they would be renewed before they expire.
    const prepare = (site: Site) =>
      writeCoreSettings(site, { ...loadCoreSettings(site), certificates: { renew: false } });
    const workload = await startWorkload(trial, { ldif, prepare });
    const roles = Object.keys(NAMES) as Role[];
    for (const role of trial.short ? [trial.chance('role').pick(roles)] : roles) await renewLate(trial, workload, role);
    if (!trial.short) for (const role of ['core', 'platform'] as const) await renewInTime(trial, workload, role);
    await workload.finish();
  },
};

async function renewLate(trial: Trial, workload: Workload, role: Role) {
  const { notAfter } = await putInUse(workload, role);
  await sleep(notAfter - Date.now());
  await until(`the ${role}'s expired certificate to be refused`, async () => !(await isServed(workload)));
  trial.noteHighest('from expiry to the first refusal, ms', Date.now() - notAfter);
  for (let tries = 0; tries < 10; tries++, await sleep(100)) {
    if (await isServed(workload)) trial.fail(`The directory was reached with the ${role}'s expired certificate`);
  }
  // With only the core cut off, the gateway still serves, from what it has stored.
  const { ok, code, decidedBy } = await workload.client.logon(REGULAR, PASSWORD);
  if (ok !== (role === 'core'))
    trial.fail(`With the ${role}'s certificate expired, a logon got ${code} (${decidedBy})`);
  const { core, gateway } = workload.rig;
  if (!/expired/i.test(core.output + gateway.output))
    trial.fail(`No console says that the ${role}'s certificate expired`);

  await install(workload, role, await workload.rig.issue({ role, name: NAMES[role] }));
  await workload.recovers();
  trial.count('certificates renewed after they expired');
  trial.say(`The ${role}'s certificate expired, was refused, and was renewed`);
}

/** Connections that were made with the old certificate end when it does. No logon may suffer from that. */
async function renewInTime(trial: Trial, workload: Workload, role: 'core' | 'platform') {
  const server = serverOf(workload, role);
  const { notAfter } = await putInUse(workload, role, LIVES_MS.slice(2));
  await install(workload, role, await workload.rig.issue({ role, name: NAMES[role] }));
  await until('the new certificate to be loaded', () => server.output.includes('FOT010I'));
  for (; Date.now() < notAfter + 2000; await sleep(5)) {
    if (await isServed(workload)) trial.count('logons served across a renewal in time');
    else trial.fail(`Though the ${role}'s certificate was renewed in time, a logon did not reach the directory`);
  }
  await workload.recovers();
  trial.say(`The ${role}'s certificate was renewed in time`);
}

/** On a slow machine a short life may be over before the certificate is in use, so the next one is longer. */
async function putInUse(workload: Workload, role: Role, lives = LIVES_MS) {
  for (const lifeMs of lives) {
    const credentials = await workload.rig.issue({ role, name: NAMES[role], notAfter: new Date(Date.now() + lifeMs) });
    await install(workload, role, credentials);
    if (role !== 'client') {
      await serverOf(workload, role).stop();
      await serverOf(workload, role).start();
    }
    const limitMs = credentials.identity.notAfter - Date.now();
    if (await comesTrue(() => isServed(workload), { limitMs })) return credentials.identity;
  }
  throw new Error(`A short-lived certificate for the ${role} never came into use`);
}

async function install(workload: Workload, role: Role, credentials: TlsCredentials) {
  if (role !== 'client') return saveCredentials(serverOf(workload, role).site.credentials(role), credentials);
  const old = workload.client;
  workload.client = workload.rig.openClient(credentials);
  await old.close();
}

function serverOf({ rig }: Workload, role: 'core' | 'platform') {
  return role === 'core' ? rig.core : rig.gateway;
}

async function isServed({ client }: Workload) {
  const { ok, decidedBy } = await client.logon(REGULAR, PASSWORD);
  return ok && decidedBy === 'directory';
}
