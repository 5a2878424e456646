// Real RADIUS clients before a real gateway and core.
import { randomBytes } from 'node:crypto';
import { accessSync, appendFileSync, constants, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { freePorts } from '../../../../src/support/ports.js';
import { captureLog } from '../../../harness/log.js';
import { describeUnless, describeWithPrograms, findProgram } from '../../../harness/outside.js';
import { startProcess } from '../../../harness/processes.js';
import { SECRET } from '../../../harness/radius.js';
import { runningSite } from '../../../harness/running-site.js';
import { scratch } from '../../../harness/scratch.js';
import { eventually } from '../../../harness/wait.js';

/** Longer than one block, and not ASCII. */
const PASSWORD = 'A Phrase of three blocks, für Alice';
const ALICE = `User-Name=alice, User-Password="${PASSWORD}"`;
const SIGNED = 'Message-Authenticator=0x00';

async function radiusSite(options = '') {
  const { log, entries } = captureLog();
  const running = await runningSite({
    log,
    samplePassword: (name) => (name === 'ALICE' ? PASSWORD : `pw-${name.slice(0, 5)}`),
    prepare({ site }) {
      writeFileSync(site.path('secret'), SECRET, { mode: 0o600 });
      const client = `RADIUS.CLIENT LOCAL ADDRESS 127.0.0.1 SECRETFILE secret TLS ${options}`;
      appendFileSync(
        join(site.ascparms, 'ASCPRM00'),
        `RADIUS 127.0.0.1 PORT 0\nRADIUS.TLS 127.0.0.1 PORT 0\n${client}`,
      );
    },
  });
  const { udp, tls } = running.gateway!.status().radius!;
  const logged = (id: string) => entries.filter((entry) => entry.id === id);
  return { ...running, udp: udp!.port, tls: tls!.port, logged };
}

let made: ReturnType<typeof radiusSite> | undefined;
const sharedSite = () => (made ??= radiusSite());

function startRadclient(port: number, input: string, { secret = SECRET, command = 'auth' } = {}) {
  // One try: each retransmission would start a proxy's response window again.
  const args = ['-x', '-r', '1', '-t', '30', `127.0.0.1:${port}`, command, secret];
  return startProcess(findProgram('radclient')!, args, { input });
}

/** What it received. It checks both authenticators of a reply, and shows none that fails. */
async function radclient(...given: Parameters<typeof startRadclient>) {
  const { stdout, stderr } = await startRadclient(...given).done;
  return /^Received[^]*/m.exec(stdout)?.[0] ?? stdout + stderr;
}

function startServer(program: string, args: string[]) {
  const server = startProcess(findProgram(program)!, args);
  onTestFinished(async () => void (await server.stop('SIGKILL')));
  return server;
}

describeWithPrograms(['radclient'], 'radclient', () => {
  it('gets accepts, rejects with their message, and its Proxy-States', async () => {
    const { udp } = await sharedSite();
    expect(await radclient(udp, `${ALICE}, ${SIGNED}, Proxy-State=0x01, Proxy-State=0x0203`)).toMatch(
      /^Received Access-Accept.*\n\s*Message-Authenticator = .*\n\s*Proxy-State = 0x01\n\s*Proxy-State = 0x0203\n$/,
    );
    for (const [user, password] of [
      ['alice', PASSWORD.toUpperCase()],
      ['dave', 'pw-DAVE'],
      ['nobody', 'x'],
    ]) {
      const reply = await radclient(udp, `User-Name=${user}, User-Password="${password}", ${SIGNED}`);
      expect(reply).toMatch(/Access-Reject[^]*Reply-Message = "FOG310E/);
    }
    expect(await radclient(udp, `User-Name=bob, CHAP-Password=pw-BOB, ${SIGNED}`)).toMatch(/Access-Reject[^]*FOG313E/);
    expect(await radclient(udp, SIGNED, { command: 'status' })).toMatch(/^Received Access-Accept/);
  });

  it('is dropped with a wrong secret', async () => {
    const { udp, logged } = await sharedSite();
    const judged = logged('FOG300I').length;
    const client = startRadclient(udp, `${ALICE}, ${SIGNED}`, { secret: 'another' });
    await eventually(() => expect(logged('FOG301W').at(-1)?.msg).toContain('Its Message-Authenticator is wrong'));
    await client.stop();
    expect(logged('FOG300I')).toHaveLength(judged);
  });
});

describeWithPrograms(['radclient', 'radsecproxy'], 'radsecproxy', () => {
  it('carries logons by RadSec, with the certificates of the site', async () => {
    const { site, tls, logged } = await sharedSite();
    const { ca, cert, key } = site.credentials('client');
    const [port, file] = [await freePorts(1), join(scratch(), 'radsecproxy.conf')];
    writeFileSync(
      file,
      `ListenUDP 127.0.0.1:${port}
tls default {
  CACertificateFile ${ca}
  CertificateFile ${cert}
  CertificateKeyFile ${key}
}
client 127.0.0.1 {
  type udp
  secret ${SECRET}
}
server gateway {
  host 127.0.0.1
  port ${tls}
  type tls
  secret radsec
  CertificateNameCheck off
  MatchCertificateAttribute CN:/^SYSA$/
}
realm * {
  server gateway
}
`,
    );
    await startServer('radsecproxy', ['-f', '-d', '3', '-c', file]).waitFor(/TLS connection to .* up/);
    expect(await radclient(port, `${ALICE}, ${SIGNED}`)).toMatch(/^Received Access-Accept/);
    expect(await radclient(port, 'User-Name=bob, User-Password=wrong')).toMatch(/Access-Reject[^]*FOG310E/);
    expect(logged('FOG300I').slice(-2)).toMatchObject(
      ['accept', 'reject'].map((answer) => ({ transport: 'tls', answer })),
    );
  });
});

describeWithPrograms(['radclient', 'freeradius'], 'FreeRADIUS as a proxy', () => {
  it('goes to the second gateway when the first falls silent, and not for a reject', async () => {
    const [first, second] = [await radiusSite(), await sharedSite()];
    const [port, folder] = [await freePorts(1), scratch()];
    const home = (name: string, at: number) => `home_server ${name} {
  type = auth
  ipaddr = 127.0.0.1
  src_ipaddr = 127.0.0.1
  port = ${at}
  secret = ${SECRET}
  response_window = 5
  zombie_period = 5
  status_check = status-server
}`;
    writeFileSync(
      join(folder, 'proxy.conf'),
      `prefix = /usr
libdir = /usr/lib/freeradius
logdir = ${folder}
run_dir = ${folder}
proxy_requests = yes
security {
  reject_delay = 0
}
modules {
}
client local {
  ipaddr = 127.0.0.1
  secret = ${SECRET}
}
${home('first', first.udp)}
${home('second', second.udp)}
home_server_pool gateways {
  type = fail-over
  home_server = first
  home_server = second
}
realm gateways {
  auth_pool = gateways
}
listen {
  type = proxy
  ipaddr = 127.0.0.1
  port = 0
}
server default {
  listen {
    type = auth
    ipaddr = 127.0.0.1
    port = ${port}
  }
  authorize {
    update control {
      &Proxy-To-Realm := "gateways"
    }
  }
}
`,
    );
    await startServer('freeradius', ['-X', '-d', folder, '-n', 'proxy']).waitFor('Ready to process requests');
    const before = second.logged('FOG300I').length;
    expect(await radclient(port, `${ALICE}, ${SIGNED}`)).toMatch(/^Received Access-Accept/);
    expect(await radclient(port, `User-Name=bob, User-Password=wrong, ${SIGNED}`)).toMatch(/Access-Reject[^]*FOG310E/);
    expect(second.logged('FOG300I')).toHaveLength(before);

    await first.stopCore();
    // The proxy itself refuses the request by which it finds out.
    await eventually(async () =>
      expect(await radclient(port, `${ALICE}, ${SIGNED}`)).toMatch(/^Received Access-Accept/),
    );
    expect([...new Set(first.logged('FOG300I').map(({ answer }) => answer))]).toEqual(['accept', 'reject', 'silence']);
    expect(second.logged('FOG300I').slice(before)).toMatchObject([{ subject: 'alice', answer: 'accept' }]);
  });
});

function whyNoPam() {
  if (!findProgram('pamtester')) return 'not installed: pamtester';
  const hasModule = (folder: string) => existsSync(join('/lib', folder, 'security/pam_radius_auth.so'));
  if (!['', ...readdirSync('/lib')].some(hasModule)) return 'not installed: libpam-radius-auth';
  try {
    return void accessSync('/etc/pam.d', constants.W_OK);
  } catch {
    return 'pamtester needs a service file in /etc/pam.d, which cannot be written';
  }
}

describeUnless(whyNoPam(), 'pam_radius', () => {
  it('logs a user on under pamtester', async () => {
    // Debian 12's module sends no Message-Authenticator.
    const { udp, logged } = await radiusSite('MESSAGEAUTH OPTIONAL');
    const servers = join(scratch(), 'servers');
    writeFileSync(servers, `127.0.0.1:${udp} ${SECRET} 30 127.0.0.1\n`, { mode: 0o600 });
    // pamtester reads services from no other folder.
    const service = `fanout-test-${randomBytes(8).toString('hex')}`;
    onTestFinished(() => rmSync(`/etc/pam.d/${service}`, { force: true }));
    writeFileSync(`/etc/pam.d/${service}`, `auth required pam_radius_auth.so conf=${servers}\n`, { flag: 'wx' });
    const statusOf = async (user: string, password: string) => {
      const args = [service, user, 'authenticate'];
      return (await startProcess(findProgram('pamtester')!, args, { input: `${password}\n` }).done).status;
    };
    const statuses = [
      await statusOf('alice', PASSWORD),
      await statusOf('alice', 'wrong'),
      await statusOf('dave', 'pw-DAVE'),
    ];
    expect(statuses).toEqual([0, 1, 1]);
    expect(logged('FOG300I').map(({ result }) => result)).toEqual(['AS_OK', 'AS_NO', 'AS_REVOKED']);
  });
});
