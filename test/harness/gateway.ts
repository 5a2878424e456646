// A real gateway on a real site, with stand-in cores behind it and a real peer in front.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../src/acf2/embedded/processor.js';
import { startGateway } from '../../src/gateway/gateway.js';
import { openSiteClient } from '../../src/gateway/operator/site-client.js';
import { formatKey } from '../../src/protocol/keys.js';
import { writeAcf2Database } from './acf2-file.js';
import { quickHasher } from './hasher.js';
import { captureLog } from './log.js';
import { pki } from './pki.js';
import { scratch } from './scratch.js';
import { layOutSite } from './site.js';
import { startStandInCore } from './stand-in-core.js';
import { eventually } from './wait.js';

/** A site with no gateway running. BOB and ANN have logonids, and are in the directory. */
export async function makeGatewaySite({ statements = '', deck = '', folder = 'site', files = {}, port = 0 } = {}) {
  const site = layOutSite(['platform', 'client'], join(scratch(), folder));
  for (const [name, text] of Object.entries<string>(files)) writeFileSync(site.path(name), text);
  const core = await startStandInCore(pki, { BOB: { password: 'Secret1' }, ANN: { password: 'a long phrase' } });
  const lines = {
    core: `AUTHENTICATION 127.0.0.1 PORT ${core.port}`,
    key: `KEY ${formatKey(pki.key)}`,
    listen: `LISTEN 127.0.0.1 PORT ${port}`,
    peer: 'PEER LOCAL ADDRESS 127.0.0.1',
    times: 'AUTH.PROBE 0.1\nAUTH.TIMEOUT 30\nAUTH.DEADLINE 60',
  };
  const writeMember = (suffix: string, more = '', changes: Partial<typeof lines> = {}) =>
    writeFileSync(
      site.path('ASCPARMS', `ASCPRM${suffix}`),
      [...Object.values({ ...lines, ...changes }), more].join('\n'),
    );
  writeMember('00', statements);
  const hasher = quickHasher();
  writeAcf2Database(site.database('acf2'));
  const host = EmbeddedAcf2.open(site.database('acf2'), { hasher });
  onTestFinished(() => host.close());
  const acf = async (text: string) => {
    const { failed, lines } = await runAcf(host, text);
    expect(failed, lines.join('\n')).toBeFalsy();
  };
  await acf(`SET LID\nINSERT BOB\nINSERT ANN\n${deck}`);
  const fields = (logonid: string) => host.view.logonid(logonid)!.fields;
  return { site, core, host, hasher, acf, fields, writeMember };
}

export async function startGatewaySite(options?: Parameters<typeof makeGatewaySite>[0]) {
  const made = await makeGatewaySite(options);
  const { site, host, core } = made;
  const [log, audit] = [captureLog(), captureLog()];
  const gateway = await startGateway({ site, host, log: log.log, audit: audit.log });
  const client = await openSiteClient(site);
  onTestFinished(async () => {
    await core.kill();
    await client.close();
    await gateway.close();
  });
  const coreIs = (state: string) => eventually(() => expect(gateway.status().cores[0]!.state).toBe(state));
  /** In short: the code, who decided, and the ids of the messages. */
  const logon = async (...given: Parameters<typeof client.logon>) => {
    const { code, decidedBy, messages } = await client.logon(...given);
    return [code, decidedBy, ...messages.map(({ id }) => id)].join(' ');
  };
  return { ...made, gateway, port: gateway.port, client, log, audit, logon, coreIs };
}
