// A real core and gateway, on the embedded ACF2 or on a host behind z/OSMF, whose Receiver runs only when it is told to.
import { writeFileSync } from 'node:fs';
import { describe, expect, inject, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../../src/acf2/embedded/processor.js';
import { asamconfText, ascprmText, localOptions } from '../../../src/site/create/members.js';
import { startGateway } from '../../../src/gateway/gateway.js';
import { loadAsamconf, loadLogonSettingsOrDefaults } from '../../../src/gateway/setup/member.js';
import { decide, select, type DecisionVerb } from '../../../src/gateway/ownership/decisions.js';
import { ownershipPolicy } from '../../../src/gateway/ownership/policy.js';
import { startReceiver, type ReceiverMode } from '../../../src/gateway/receiver/receiver.js';
import { openSiteClient } from '../../../src/gateway/operator/site-client.js';
import { loadCredentials } from '../../../src/transport/credentials.js';
import { writeAcf2Database } from '../../harness/acf2-file.js';
import { makeCoreSite, runCore } from '../../harness/core.js';
import { quickHasher } from '../../harness/hasher.js';
import { passwordOf } from '../../harness/ldif.js';
import { captureLog } from '../../harness/log.js';
import { pki } from '../../harness/pki.js';
import { saveCertificates } from '../../harness/site.js';
import { zosmfHost } from '../../harness/zosmf/host.js';

interface Options {
  ldif: string;
  /** What the host has before the first sync. */
  deck?: string;
  ascprm?: string;
  asamconf?: string;
  deletePendingSeconds?: number;
}

type HostKind = 'the embedded ACF2' | 'a host behind z/OSMF';

/** The quick tier runs the tests on the embedded ACF2, and the system tier on a host behind z/OSMF. */
export function onBothHosts(body: (start: (options: Options) => ReturnType<typeof startPlatform>) => void) {
  const kind: HostKind = inject('host');
  describe(`on ${kind}`, () => body((options) => startPlatform(options, kind)));
}

export async function startPlatform(options: Options, kind: HostKind = 'the embedded ACF2') {
  const { ldif, deck, ascprm = '', asamconf = '', deletePendingSeconds = 0 } = options;
  const { site, manager } = await makeCoreSite({ ldif, settings: { deletePendingSeconds } });
  const { core } = await runCore(site, { web: false });
  await core.ready;
  // The members are those of a new site. `createSite` itself would spend most of a test's time on certificates.
  const members = { ...localOptions(core.port), gatewayPort: 0 };
  writeFileSync(site.path('ASCPARMS', 'ASCPRM00'), `${ascprmText(core.port, pki.key, members)}${ascprm}\n`);
  writeFileSync(site.asamconf, `${asamconfText(core.port, pki.key, members)}${asamconf}\n`);
  saveCertificates(site, ['platform', 'client']);
  writeAcf2Database(site.database('acf2'));
  const remote =
    kind === 'a host behind z/OSMF' && (await zosmfHost({ sendPasswords: true, timings: { syncIntervalMs: 5 } }));
  const host = remote ? remote.host : EmbeddedAcf2.open(site.database('acf2'), { hasher: quickHasher() });
  const database = remote ? remote.acf2.database : (host as EmbeddedAcf2);
  const [log, audit] = [captureLog(), captureLog()];
  const gateway = await startGateway({ site, host, receiver: false, log: log.log, audit: audit.log });
  const client = await openSiteClient(site);
  onTestFinished(async () => {
    await client.close();
    await gateway.close();
    if (!remote) host.close();
  });

  const platform = {
    site,
    core,
    host,
    gateway,
    client,
    log,
    audit,
    /** The host behind z/OSMF, if there is one. */
    acf2: remote ? remote.acf2 : undefined,
    /** The records themselves, not a mirror of them. */
    records: database.view,
    fields: (logonid: string) => database.view.logonid(logonid)?.fields,
    /** As an administrator on the host. A mirror learns of it at once here, and not in a few minutes. */
    async acf(text: string) {
      const { failed, lines } = await runAcf(database, text);
      expect(failed, lines.join('\n')).toBeFalsy();
      const names = [...text.matchAll(/^(?:INSERT|CHANGE|DELETE) (\S+)/gm)].map(([, name]) => name);
      await host.apply({ scope: 'a reading', lease: 1 }, [
        (view) => (names.forEach((name) => view.logonid(name)), { commands: [], state: [] }),
      ]);
    },
    async change(...records: string[]) {
      for (const record of records) {
        await manager.importLdif(record);
        await core.catchUp();
      }
    },
    async receive(mode: ReceiverMode = 'scheduled') {
      const { settings } = loadAsamconf(site);
      const policy = ownershipPolicy(loadLogonSettingsOrDefaults(site), settings);
      const credentials = () => loadCredentials(site.credentials('platform'));
      const parts = { settings, policy, credentials, host, site, log: log.log, audit: audit.log, mode };
      const { failure, counts } = await startReceiver(parts).done;
      expect([failure, counts.error]).toEqual([undefined, 0]);
    },
    /** In short: the code, and who decided. */
    async logon(logonid: string, password = passwordOf(logonid.toLowerCase())) {
      const { code, decidedBy } = await client.logon(logonid, password);
      return `${code} ${decidedBy}`;
    },
    async inOutage(logonid: string, password?: string) {
      await gateway.modify('AUTH LOCAL');
      return platform.logon(logonid, password).finally(() => gateway.modify('AUTH REMOTE'));
    },
    held: () => host.view.adoptions('held').map(({ name, cause }) => `${name} ${cause}`),
    async decide(verb: DecisionVerb, name: string) {
      const { chosen } = select(host.view, verb, { names: new Set([name]), matchesMask: () => false });
      expect(chosen).toHaveLength(1);
      await host.changeState((view) => decide(view, verb, chosen[0]));
    },
  };
  if (deck) await platform.acf(deck);
  return platform;
}
