// Forwarding, as a real rsyslog on loopback parses it.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import type { SyslogSettings } from '../../../src/support/logs/settings.js';
import { SiteLogs } from '../../../src/support/logs/site-logs.js';
import { freePorts } from '../../../src/support/ports.js';
import { Site } from '../../../src/support/site.js';
import { entriesIn } from '../../harness/log-files.js';
import { describeWithPrograms, findProgram } from '../../harness/outside.js';
import { foreignPki, pki } from '../../harness/pki.js';
import { startProcess } from '../../harness/processes.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';
import { siteWith } from './support.js';

const PROPERTIES = ['protocol-version', 'syslogfacility-text', 'syslogseverity-text', 'hostname', 'app-name', 'procid'];

/** UDP and TCP are on one port, and TLS, which wants a client's certificate, on the next. */
async function makeCollector() {
  const [folder, port] = [scratch(), await freePorts()];
  const file = (name: string, text: string) => (writeFileSync(join(folder, name), text), join(folder, name));
  const output = join(folder, 'received');
  const fields = [...PROPERTIES, 'msgid', 'timereported:::date-rfc3339', 'msg'].map((name) => `%${name}%`).join(' ');
  const caFile = file('ca.pem', pki.authority.cert);
  const configuration = file(
    'rsyslog.conf',
    `global(workDirectory="${folder}" net.enableDNS="off" preserveFQDN="on" defaultNetstreamDriverCAFile="${caFile}"
       defaultNetstreamDriverCertFile="${file('cert.pem', pki.core.cert)}"
       defaultNetstreamDriverKeyFile="${file('key.pem', pki.core.key)}")
     module(load="imudp")
     module(load="imtcp")
     input(type="imudp" address="127.0.0.1" port="${port}" ruleset="all")
     input(type="imtcp" address="127.0.0.1" port="${port}" ruleset="all")
     input(type="imtcp" address="127.0.0.1" port="${port + 1}" ruleset="all"
       streamDriver.name="gtls" streamDriver.mode="1" streamDriver.authMode="x509/certvalid")
     template(name="fields" type="string" string="${fields}\\n")
     ruleset(name="all") { action(type="omfile" file="${output}" template="fields") }
     action(type="omfile" file="${folder}/own")`,
  );
  const client = { certFile: file('client.pem', pki.client.cert), keyFile: file('client.key', pki.client.key) };
  return {
    port,
    tls: { transport: 'tls', port: port + 1, caFile, ...client } as const,
    foreignCa: file('foreign.pem', foreignPki.authority.cert),
    async start() {
      const server = startProcess(findProgram('rsyslogd')!, ['-n', '-f', configuration, '-i', join(folder, 'pid')]);
      onTestFinished(async () => void (await server.stop('SIGKILL')));
      for (const each of [port, port + 1]) await eventually(() => accepts(each));
      return server;
    },
    received: () =>
      (existsSync(output) ? readFileSync(output, 'utf8').split('\n').slice(0, -1) : []).map((line) => {
        const words = line.split(' ');
        const [version, facility, severity, host, app, pid, id, time] = words;
        return { version, facility, severity, host, app, pid, id, time, entry: JSON.parse(words.slice(8).join(' ')) };
      }),
  };
}

const accepts = (port: number) =>
  new Promise((resolve, reject) => {
    const socket = connect(port, '127.0.0.1', () => resolve(socket.destroy())).on('error', reject);
  });

function logsTo(settings: Partial<SyslogSettings>) {
  const site = new Site(scratch());
  const logs = new SiteLogs(site, 'gateway');
  onTestFinished(() => logs.close());
  logs.forwardTo({ host: '127.0.0.1', transport: 'tcp', facility: 'local5', ...settings });
  return { site, logs };
}

describeWithPrograms(['rsyslogd'], 'rsyslog', () => {
  it.each(['udp', 'tcp', 'tls'] as const)('takes entries by %s, as the file has them', async (transport) => {
    const collector = await makeCollector();
    await collector.start();
    const { site, logs } = logsTo(transport === 'tls' ? collector.tls : { transport, port: collector.port });
    logs.audit.warn({ id: 'AUDA002W', subject: 'Zoë\n<13>1 forged', password: 'Secret1' }, 'Refused');
    logs.log.error({ id: 'FOG020E' }, 'Failed');
    const header = { version: '1', facility: 'local5', host: hostname(), pid: `${process.pid}` };
    const expected = (app: string, severities: string[], log: 'gateway' | 'gateway-audit') =>
      entriesIn(site.log(log)).map((entry, n) => {
        return { ...header, app, severity: severities[n], id: entry.id, time: entry.time, entry };
      });
    await eventually(() => expect(new Set(collector.received().map(({ id }) => id)).size).toBeGreaterThanOrEqual(3));
    expect(collector.received()).toEqual(
      expect.arrayContaining([
        ...expected('fanout-gateway-audit', ['info', 'warning'], 'gateway-audit'),
        expected('fanout-gateway', ['err'], 'gateway')[0],
      ]),
    );
    expect(JSON.stringify(collector.received())).not.toContain('Secret1');
  });

  it.each(['udp', 'tls'] as const)('gets by %s what was logged while it was down', async (transport) => {
    const collector = await makeCollector();
    const { logs } = logsTo(transport === 'tls' ? collector.tls : { transport, port: collector.port });
    for (let n = 0; n < 20; n++) logs.audit.info({ id: 'FOG030I', n }, 'System entry');
    await eventually(() => expect(logs.problems()).toEqual([expect.stringMatching(/^Syslog: .*ECONNREFUSED/)]));
    await collector.start();
    await eventually(() => expect(logs.problems()).toEqual([]));
    await eventually(() => expect(new Set(collector.received().flatMap(({ entry }) => entry.n ?? [])).size).toBe(20));
  });

  it('is sent nothing unless each end trusts the other, and then all that waited', async () => {
    const collector = await makeCollector();
    await collector.start();
    const tls = { host: '127.0.0.1', facility: 'auth', ...collector.tls } as const;
    const { logs } = logsTo({ ...tls, caFile: collector.foreignCa });
    logs.audit.info({ id: 'FOG030I' }, 'System entry');
    await eventually(() => expect(logs.problems().join()).toMatch(/certificate/));
    logs.forwardTo({ ...tls, keyFile: 'missing.key' });
    await eventually(() => expect(logs.problems().join()).toMatch(/missing.key: there is no such file/));
    expect(collector.received()).toEqual([]);
    logs.forwardTo(tls);
    await eventually(() => expect(collector.received().map(({ id }) => id)).toContain('FOG030I'));
  });

  it("hears from a site's servers and commands under their facilities, and holds up no logon when it hangs", async () => {
    const collector = await makeCollector();
    const rsyslog = await collector.start();
    const { password, start, run } = await siteWith(
      `SYSLOG 127.0.0.1 PORT ${collector.port} TCP\nSYSLOGFACILITY LOG_AUTHPRIV`,
      { syslog: { host: '127.0.0.1', facility: 'local1', ...collector.tls } },
    );
    const heard = (text: string) =>
      eventually(() =>
        expect(collector.received().map(({ app, facility, id }) => `${app} ${facility} ${id}`)).toContain(text),
      );
    expect((await run(['admin', 'sets', 'add', 'Second'])).status).toBe(0);
    await heard('fanout-core-audit local1 FOW106I');
    const server = await start(['up'], 'Ctrl-C stops');
    await heard('fanout-gateway authpriv ASC0001I');
    rsyslog.child.kill('SIGSTOP');
    expect((await run(['logon', 'ALICE'], password)).status).toBe(0);
    rsyslog.child.kill('SIGCONT');
    expect((await server.stop()).status).toBe(0);
    for (const text of ['gateway-audit authpriv FOG030I', 'core-audit local1 AUDA003I', 'core-audit local1 AUDG002I']) {
      await heard(`fanout-${text}`);
    }
  });
});
