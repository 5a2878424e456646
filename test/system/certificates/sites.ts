// A site with its core in this process, and platforms and further cores in folders of their own, as on other machines.
import { appendFileSync, cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { Admin } from '../../../src/core/admin/admin.js';
import { loadCoreSettings, writeCoreSettings } from '../../../src/core/settings/settings.js';
import { startGateway } from '../../../src/gateway/gateway.js';
import { openSiteClient } from '../../../src/gateway/operator/site-client.js';
import { enrolPlatform } from '../../../src/site/enrol/enrol.js';
import { PlatformSite } from '../../../src/site/enrol/platform-site.js';
import { startTemporarySite, type TemporarySiteOptions } from '../../../src/site/run/temporary-site.js';
import { silentLog } from '../../../src/support/log.js';
import { freePorts } from '../../../src/support/ports.js';
import { Site } from '../../../src/support/site.js';
import { createRequest } from '../../../src/transport/authority.js';
import { saveCredentials } from '../../../src/transport/credentials.js';
import { captureLog } from '../../harness/log.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';

export const PASSWORD = 'Sample-pw1';
export const ACTOR = { name: 'owner', from: 'a test' };

export async function startHome(options: TemporarySiteOptions = {}) {
  const logged = captureLog();
  const home = await startTemporarySite({ web: true, samplePassword: () => PASSWORD, log: logged.log, ...options });
  onTestFinished(home.stop);
  return { ...home, logged, admin: new Admin({ site: home.site, model: home.core.model, audit: silentLog }, ACTOR) };
}

/** As `fanout setcert --token` does. With a site, it enrols that again. */
export async function enrol({ admin, port }: { admin: Admin; port: number }, name: string, site?: Site) {
  if (!site) await admin.platforms.add({ name, set: 'DEFAULT', addresses: ['127.0.0.1'] });
  const target = new PlatformSite(site?.root ?? join(scratch(), name), '00');
  const fingerprint = target.fingerprints[0] ?? admin.certificates.fingerprint().replaceAll(':', '');
  const proof = { token: (await admin.tokens.create(name)).token };
  const inputs = { cores: [{ host: '127.0.0.1', port: port + 2 }], fingerprint, proof };
  return { ...(await enrolPlatform(target, inputs, { gatewayPort: await freePorts(1) })), site: target.site };
}

/** It shares the store and the directory of `home`, and has no ca.key. */
export async function addCore({ site: home, admin }: { site: Site; admin: Admin }, name: string) {
  const site = new Site(scratch());
  for (const folder of ['certs', 'logs']) mkdirSync(site.path(folder));
  symlinkSync(home.path('data'), site.path('data'));
  for (const file of ['site.json', 'certs/replication.key']) cpSync(home.path(file), site.path(file));
  const port = await freePorts();
  const host = '127.0.0.1';
  writeCoreSettings(site, { ...loadCoreSettings(home), listen: { host, port }, web: { host, port: port + 2 } });
  const { key, request } = await createRequest(name);
  const { pem } = await admin.certificates.issue(request, { role: 'core', name, hosts: ['localhost'] });
  saveCredentials(site.credentials('core'), { ca: admin.certificates.ca(), cert: pem, key });
  return { site, port };
}

export const addStatements = (site: Site, text: string) => appendFileSync(site.path('ASCPARMS/ASCPRM00'), `${text}\n`);

/** In this order of preference, for logons and for events. */
export function useCores(site: Site, ...ports: number[]) {
  for (const path of [site.path('ASCPARMS/ASCPRM00'), site.asamconf]) {
    const statements = (_line: string, verb: string) =>
      ports.map((port, at) => `${verb} 127.0.0.1 PORT ${port}${verb[0] === 'A' ? ` PREF ${at + 1}` : ''}`).join('\n');
    writeFileSync(path, readFileSync(path, 'utf8').replace(/^(AUTHENTICATION|PROVISIONING) .*/gm, statements));
  }
}

export async function runGateway(site: Site) {
  const logged = captureLog();
  const gateway = await startGateway({ site, log: logged.log, audit: silentLog });
  onTestFinished(() => gateway.close());
  const coresAre = (...states: string[]) =>
    eventually(() => expect(gateway.status().cores.map(({ state }) => state)).toEqual(states));
  return { gateway, logged, coresAre };
}

/** Who let ALICE in, with the site's client.pem as it is now. */
export async function logOn(site: Site) {
  const client = await openSiteClient(site);
  const { ok, name, decidedBy } = await client.logon('ALICE', PASSWORD).finally(() => client.close());
  return ok ? decidedBy : name;
}
