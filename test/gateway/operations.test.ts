import { randomBytes } from 'node:crypto';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { startGateway } from '../../src/gateway/gateway.js';
import { parseOperatorCommand } from '../../src/gateway/operator/commands.js';
import { askGateway } from '../../src/gateway/operator/control.js';
import { openSiteClient } from '../../src/gateway/operator/site-client.js';
import { DEFAULT_CODE_PAGE } from '../../src/protocol/ebcdic.js';
import { formatKey, generateKey } from '../../src/protocol/keys.js';
import { silentLog } from '../../src/support/log.js';
import { freePorts } from '../../src/support/ports.js';
import { saveCredentials } from '../../src/transport/credentials.js';
import { dial, type DialOptions } from '../../src/transport/dial.js';
import { pki } from '../harness/pki.js';
import { startStandInCore } from '../harness/stand-in-core.js';
import { makeGatewaySite, startGatewaySite } from '../harness/gateway.js';
import { eventually, latch } from '../harness/wait.js';

const quiet = { log: silentLog, audit: silentLog };
const connect = (port: number, changes: Partial<DialOptions> = {}) =>
  dial({
    host: '127.0.0.1',
    port,
    credentials: pki.client,
    peerRole: 'platform',
    key: pki.key,
    codePage: DEFAULT_CODE_PAGE,
    ...changes,
  });

/** Starts a logon that the core holds until the returned function is called. */
async function logonInFlight({ core, logon }: Awaited<ReturnType<typeof startGatewaySite>>) {
  const release = latch();
  core.intercept = (_, answer) => release.opened.then(answer);
  const result = logon('BOB', 'Secret1');
  await eventually(() => expect(core.requests).toHaveLength(1));
  return () => (release.open(), result);
}

describe('the text of a command', () => {
  it('may be as typed at a console', () => {
    expect(parseOperatorCommand(' f asclient, auth  local ')).toEqual({ verb: 'AUTH', mode: 'LOCAL' });
    expect(parseOperatorCommand('MODIFY ASCLIENT,CONFIG a1')).toEqual({ verb: 'CONFIG', suffix: 'A1' });
  });

  it.each(['', 'AUTH', 'AUTH LOCAL NOW', 'CONFIG', 'CONFIG 1', 'CONFIG ../x', 'DISPLAY ALL'])('is not "%s"', (text) => {
    expect(() => parseOperatorCommand(text)).toThrow('is not an operator command');
  });

  it.each([
    ['MODIFY ACF2,REFRESH', 'fanout acf'],
    ['acf2,refresh(pswd)', 'fanout acf'],
    ['F ACF2,REBUILD(USR),CLASS(P)', 'fanout acf'],
    ['F ASCLIENT,REFRESH(ALL)', 'fanout acf'],
    ['CHANGE BOB PASSWORD(hush)', 'fanout acf'],
    ['P ASCLIENT', 'SIGTERM'],
  ])('"%s" is pointed to its place', (text, pointer) => {
    expect(() => parseOperatorCommand(text)).toThrow(
      expect.objectContaining({ mend: expect.stringContaining(pointer) }),
    );
    expect(() => parseOperatorCommand(text)).not.toThrow('hush');
  });
});

describe('CONFIG xx', () => {
  it('moves to other cores, lists and a new port, and drops no request', async () => {
    const running = await startGatewaySite();
    const { gateway, writeMember, site } = running;
    const [other, port] = [await startStandInCore(pki, { ANN: { password: 'Other1' } }), await freePorts(1)];
    const finish = await logonInFlight(running);
    const changes = { core: `AUTHENTICATION 127.0.0.1 PORT ${other.port}`, listen: `LISTEN 127.0.0.1 PORT ${port}` };
    writeMember('01', 'AS.USER.EXCLUDE TEMP*', changes);
    expect(await gateway.modify('CONFIG 01')).toMatchObject({ ok: true });
    expect(await finish()).toBe('0 directory');

    const client = await openSiteClient(site);
    expect(await client.logon('ANN', 'Other1')).toMatchObject({ code: 0, decidedBy: 'directory' });
    expect(await client.includeExclude('temp1')).toMatchObject({ name: 'AS_EXCLUDED' });
    expect(gateway.status()).toMatchObject({ member: 'ASCPRM01', listen: { port } });
    await client.close();
  });

  it.each([
    ['is missing', undefined, /ASCPRM01/],
    ['has an error', 'AS.USER.EXCLUDE BOB\nAUTHENTICATON x', /Did you mean AUTHENTICATION/],
    ['names an exit that does not load', 'AS.USER.EXCLUDE BOB\nEXIT SEVPRE none.mjs', /cannot be loaded/],
    [
      'names a port that is taken',
      'AS.USER.EXCLUDE BOB\nMETRICS 127.0.0.1 PORT taken',
      /another program has that port/,
    ],
  ])('leaves the old member in force if the new one %s', async (_, text, cause) => {
    const { gateway, writeMember, logon, core } = await startGatewaySite();
    if (text) writeMember('01', text.replace('taken', String(core.port)));
    const { ok, lines } = await gateway.modify('CONFIG 01');
    expect([ok, lines[0]]).toEqual([false, 'FOG045E ASCPRM01 is not loaded, and ASCPRM00 stays in force']);
    expect(lines.join('\n')).toMatch(cause);
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
  });

  it('moves to an address that overlaps its own, but not to one that the machine lacks', async () => {
    const running = await startGatewaySite({ port: await freePorts(1) });
    const { gateway, writeMember, port } = running;
    const moveTo = async (host: string) => {
      writeMember('01', '', { listen: `LISTEN ${host} PORT ${port}` });
      return (await gateway.modify('CONFIG 01')).ok;
    };
    const finish = await logonInFlight(running);
    expect([await moveTo('192.0.2.1'), await moveTo('localhost'), await moveTo('127.0.0.1')]).toEqual([
      false,
      true,
      true,
    ]);
    expect(await finish()).toBe('0 directory');
    expect(await running.logon('BOB', 'Secret1')).toBe('0 directory');
  });

  it("serves the site's own peer alone, from loopback, under a member with no PEER statement", async () => {
    const { site, gateway, writeMember, port, logon } = await startGatewaySite();
    writeMember('01', '', { peer: '' });
    expect((await gateway.modify('CONFIG 01')).lines[0]).toMatch(/^FOG006I ASCPRM01: .* only LOCAL/);
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
    await expect(connect(port, { localAddress: '127.0.0.2' })).rejects.toThrow('may not list');
    const stranger = await pki.issue({ role: 'client', name: 'APP' });
    await expect(connect(port, { credentials: stranger })).rejects.toThrow('BAD_CLIENT');

    writeMember('02', '', { peer: 'PEER APP ADDRESS 127.0.0.1' });
    await gateway.modify('CONFIG 02');
    await expect(connect(port)).rejects.toThrow('BAD_CLIENT');
    await expect(openSiteClient(site)).rejects.toMatchObject({ mend: expect.stringContaining('PEER LOCAL ADDRESS') });
  });

  it('closes the connections that the new lists do not allow, and no others', async () => {
    const { gateway, writeMember, port } = await startGatewaySite({ statements: 'PEER LOCAL ADDRESS 127.0.0.2' });
    const [stays, goes] = [await connect(port), await connect(port, { localAddress: '127.0.0.2' })];
    writeMember('01');
    await gateway.modify('CONFIG 01');
    expect((await goes.ended).failure).toMatchObject({ code: 'BAD_CLIENT' });
    expect(await stays.request({ type: 'includeExclude', user: 'BOB' })).toMatchObject({ code: 20 });
  });

  it('rotates the key before the core does, with a grace period for peers', async () => {
    const { gateway, writeMember, port, logon, core } = await startGatewaySite();
    const key = generateKey(randomBytes);
    const rotate = (until: string) => {
      writeMember('01', `PREVIOUSKEY ${formatKey(pki.key)} UNTIL ${until}`, { key: `KEY ${formatKey(key)}` });
      return gateway.modify('CONFIG 01');
    };
    await rotate('2999-01-01T00:00Z');
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
    core.usePlatform({ key });
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
    await rotate('2001-01-01T00:00Z');
    await expect(connect(port)).rejects.toMatchObject({ failure: { returnCode: 23 } });
    expect((await connect(port, { key })).isOpen).toBe(true);
  });
});

describe('a running gateway', () => {
  it('shows its state and statements, and no key', async () => {
    const { gateway, coreIs, core } = await startGatewaySite();
    await coreIs('up');
    const text = (await gateway.modify('DISPLAY')).lines.join('\n');
    expect(text).toContain(`127.0.0.1:${core.port} PREF 1 UP`);
    expect(text).toContain('ACF2.DISABLE SUSPEND');
    expect(text).not.toContain(formatKey(pki.key));
  });

  it('audits each request, with no password', async () => {
    const { client, audit, log } = await startGatewaySite();
    await client.checkPassword('BOB', 'Secret1');
    await client.logon('BOB', 'Secret1', 'Secret2');
    await client.changePassword('BOB', 'Secret9', 'Secret3');
    await client.resetPassword({ admin: 'ANN', adminPassword: 'Secret4', user: 'BOB', newPassword: 'Secret5' });
    expect(audit.entries).toMatchObject([
      { id: 'AUDG001I' },
      { id: 'AUDA003I', peer: 'LOCAL', address: '127.0.0.1', subject: 'BOB', result: 'AS_OK' },
      { id: 'FOG023I', logonid: 'BOB' },
      { id: 'FOG030I', decidedBy: 'directory', change: true, message: 'FOA005I' },
      { id: 'AUDA004I', result: 'AS_NO' },
      { id: 'AUDA001I', admin: 'ANN' },
    ]);
    expect(JSON.stringify([audit.entries, log.entries])).not.toContain('Secret');
  });

  it('refuses the provisioning requests', async () => {
    const { port, core } = await startGatewaySite();
    const request = (await connect(port)).request({ type: 'attach', receiver: 'x' });
    await expect(request).rejects.toMatchObject({ code: 'UNSUPPORTED_REQUEST' });
    expect(core.requests).toEqual([]);
  });

  it('takes a renewed certificate into use on both links', async () => {
    const { site, core, port, logon } = await startGatewaySite();
    const renewed = await pki.issue({ role: 'platform', name: 'SYSA' });
    const { serial } = renewed.identity;
    saveCredentials(site.credentials('platform'), renewed);
    await eventually(() => expect(core.sessions().map(({ peer }) => peer.serial)).toEqual([serial]));
    expect((await connect(port)).peer.serial).toBe(serial);
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
  });

  it('serves logons though ASAMCONF has errors, but adopts nothing', async () => {
    const { logon, log, gateway, host } = await startGatewaySite({ files: { ASAMCONF: 'PROVISIONNG x' } });
    const link = { objectId: 'bob', kind: 'logonid', name: 'BOB' } as const;
    await host.changeState(() => ({ state: [{ kind: 'link', link }] }));
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
    expect(await logon('ANN', 'a long phrase')).toBe('1 local ACF01005');
    expect(await gateway.firstSync).toBe(false);
    expect(log.ids()).toContain('FOG005E');
    expect(gateway.status().problems).toEqual(['Receiver: ASAMCONF has 1 error.']);
  });

  it('serves health and metrics', async () => {
    const port = await freePorts(1);
    const { logon, core, coreIs } = await startGatewaySite({ statements: `METRICS 127.0.0.1 PORT ${port}` });
    const get = (path: string) => fetch(`http://127.0.0.1:${port}${path}`);
    await logon('BOB', 'Secret1');
    expect((await get('/ready')).status).toBe(200);
    await core.kill();
    await coreIs('down');
    await logon('BOB', 'Secret1');
    expect([(await get('/ready')).status, (await get('/other')).status]).toEqual([503, 404]);
    expect(await (await get('/health')).json()).toEqual({ health: 'degraded', problems: ['No core is up'] });
    expect((await (await get('/metrics')).text()).split('\n')).toEqual(
      expect.arrayContaining([
        `fanout_gateway_core_state{core="127.0.0.1:${core.port}",state="down"} 1`,
        `fanout_gateway_core_state{core="127.0.0.1:${core.port}",state="up"} 0`,
        'fanout_gateway_local_fallbacks_total{cause="unreachable"} 1',
        'fanout_gateway_logons_total{decided_by="directory",outcome="allowed"} 1',
        'fanout_gateway_requests_total{type="logon",result="AS_OK"} 2',
        'fanout_gateway_request_duration_seconds_bucket{le="+Inf"} 2',
        'fanout_gateway_certificate_days_left 824',
      ]),
    );
  });

  it('answers what it has in hand before it stops', async () => {
    const running = await startGatewaySite();
    const finish = await logonInFlight(running);
    const closed = running.gateway.close();
    expect(await finish()).toBe('0 directory');
    await closed;
    expect(await askGateway(running.site, 'status')).toBeUndefined();
  });
});

describe('the control socket', () => {
  it("is its owner's alone, and in the site even if the path is too long for a socket", async () => {
    const { site } = await startGatewaySite({ folder: 'é'.repeat(100) });
    expect(await askGateway(site, 'status')).toMatchObject({ pid: process.pid });
    expect(readdirSync(site.path('run'))).toContain('gateway.sock');
    expect([statSync(site.path('run')).mode & 0o777, statSync(site.path('run/gateway.sock')).mode & 0o777]).toEqual([
      0o700, 0o600,
    ]);
  });

  it('stays with the first gateway when a second is started on the site', async () => {
    const { site, writeMember } = await startGatewaySite();
    writeMember('01', '', { listen: `LISTEN 127.0.0.1 PORT ${await freePorts(1)}` });
    await expect(startGateway({ site, ...quiet, member: '01' })).rejects.toThrow('already running');
    expect(await askGateway(site, 'status')).toMatchObject({ member: 'ASCPRM00' });
  });

  it('is free again after a start that failed', async () => {
    const { site, writeMember, core } = await makeGatewaySite();
    writeMember('01', '', { listen: `LISTEN 127.0.0.1 PORT ${core.port}` });
    await expect(startGateway({ site, ...quiet, member: '01' })).rejects.toThrow('another program has that port');
    await (await startGateway({ site, ...quiet })).close();
  });

  it("lets the site's client in although the member on disk has since been spoilt", async () => {
    const { site } = await startGatewaySite();
    writeFileSync(site.path('ASCPARMS', 'ASCPRM00'), 'NONSENSE');
    const client = await openSiteClient(site);
    expect(await client.checkPassword('BOB', 'Secret1')).toMatchObject({ code: 0 });
    await client.close();
  });
});
