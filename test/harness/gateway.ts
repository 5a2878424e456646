// A real gateway on a real site, with stand-in cores behind it and a real peer in front.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { EmbeddedAcf2 } from '../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../src/acf2/embedded/processor.js';
import { startGateway } from '../../src/gateway/gateway.js';
import { openSiteClient } from '../../src/gateway/operator/site-client.js';
import { formatKey } from '../../src/protocol/keys.js';
import { createLog } from '../../src/support/log.js';
import { PasswordHasher } from '../../src/support/passwords.js';
import { freePorts } from '../../src/support/ports.js';
import { Site } from '../../src/support/site.js';
import { saveCredentials } from '../../src/transport/credentials.js';
import { makePki } from './pki.js';
import { scratch } from './scratch.js';
import { startStandInCore } from './stand-in-core.js';

export const pki = await makePki();
export const eventually = <T>(check: () => T) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

export function captureLog() {
  const entries: Record<string, unknown>[] = [];
  return { entries, log: createLog((line) => entries.push(JSON.parse(line))), ids: () => entries.map(({ id }) => id) };
}

/** A site with no gateway running. BOB and ANN have logonids, and are in the directory. */
export async function makeGatewaySite({ statements = '', deck = '', folder = 'site', files = {} } = {}) {
  const site = new Site(join(scratch(), folder));
  for (const name of ['ASCPARMS', 'certs', 'data']) mkdirSync(site.path(name), { recursive: true });
  writeFileSync(site.marker, '{"format": 1}');
  for (const [name, text] of Object.entries<string>(files)) writeFileSync(site.path(name), text);
  saveCredentials(site.credentials('platform'), pki.platform);
  saveCredentials(site.credentials('client'), pki.client);
  const core = await startStandInCore(pki, { BOB: { password: 'Secret1' }, ANN: { password: 'a long phrase' } });
  const port = await freePorts(1);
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
  const hasher = new PasswordHasher();
  const host = EmbeddedAcf2.create(site.database('acf2'), { hasher });
  onTestFinished(() => host.close());
  const acf = async (text: string) => {
    const { failed, lines } = await runAcf(host, text);
    expect(failed, lines.join('\n')).toBeFalsy();
  };
  await acf(`SET LID\nINSERT BOB\nINSERT ANN\n${deck}`);
  const fields = (logonid: string) => host.view.logonid(logonid)!.fields;
  return { site, core, port, host, hasher, acf, fields, writeMember };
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
  return { ...made, gateway, client, log, audit, logon, coreIs };
}
