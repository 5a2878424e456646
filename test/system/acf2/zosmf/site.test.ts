// A real core, gateway and Receiver, with the stand-in as their host.
import { X509Certificate } from 'node:crypto';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../../src/acf2/embedded/embedded-acf2.js';
import { createSite } from '../../../../src/site/create/create-site.js';
import type { EmbeddedDirectory } from '../../../../src/core/directory/embedded/embedded-directory.js';
import { openSecurityHost } from '../../../../src/gateway/setup/security-host.js';
import { silentLog } from '../../../../src/support/log.js';
import type { Site } from '../../../../src/support/site.js';
import { fanout, startFanout } from '../../../harness/cli.js';
import { captureLog } from '../../../harness/log.js';
import { scratch } from '../../../harness/scratch.js';
import { runningSite } from '../../../harness/running-site.js';
import { eventually } from '../../../harness/wait.js';
import { SERVICE } from '../../../harness/batch-acf2.js';
import { ZosmfStandIn } from '../../../harness/zosmf/stand-in.js';

const samplePassword = (name: string) => `pw-${name.slice(0, 5)}`;

async function started() {
  const standIn = await ZosmfStandIn.start();
  onTestFinished(() => standIn.close());
  return standIn;
}

function connect(site: Site, standIn: ZosmfStandIn, more = '') {
  writeFileSync(site.path('zosmf.password'), `${SERVICE.password}\n`);
  writeFileSync(site.path('zosmf-ca.pem'), standIn.ca);
  const statements = `ZOSMF ${standIn.url}\nZOSMF.USER ${SERVICE.user}\nZOSMF.PASSWORDFILE zosmf.password\nZOSMF.CA zosmf-ca.pem`;
  appendFileSync(site.asamconf, `${statements}\n${more}\n`);
}

describe('a site with a ZOSMF statement', () => {
  it('provisions the host, and serves logons with and without its core', async () => {
    const standIn = await started();
    const { acf2 } = standIn;
    await acf2.acf('INSERT HELPDESK SECURITY PASSWORD(OwnPw1)', 'INSERT IBMUSER PASSWORD(HostPw1)');
    const { log, entries } = captureLog();
    const running = await runningSite({
      samplePassword,
      log,
      prepare: ({ site }) => connect(site, standIn, 'ZOSMF.SENDPASSWORDS'),
    });
    expect(acf2.fields('ALICE')).toMatchObject({ NAME: 'Alice Sample' });
    expect(acf2.fields('DAVE')).toMatchObject({ SUSPEND: true, CSWHO: SERVICE.user });
    expect(acf2.database.view.rolesOf('ALICE')).toContain('PAYROLL');
    expect(acf2.changes.filter((change) => change.includes('HELPDESK'))).toEqual([]);

    const client = await running.client();
    const logon = async (user: string, password: string) => {
      const { name, decidedBy } = await client.logon(user, password);
      return `${name} ${decidedBy}`;
    };
    standIn.holds = () => true;
    expect(await logon('ALICE', 'pw-ALICE')).toBe('AS_OK directory');
    expect(await logon('BOB', 'pw-BOB')).toBe('AS_OK directory');
    expect(await logon('DAVE', 'pw-DAVE')).toBe('AS_REVOKED directory');
    expect(await logon('HELPDESK', 'pw-HELPD')).toBe('AS_NO local');
    expect(await logon('HELPDESK', 'OwnPw1')).toBe('AS_OK local');
    expect(await logon('IBMUSER', 'HostPw1')).toBe('AS_OK local');
    standIn.holds = () => false;

    const { manager } = running.core.directory as EmbeddedDirectory;
    await manager.setDisabled('dave', false);
    await eventually(() => expect(acf2.fields('DAVE')).not.toHaveProperty('SUSPEND'));
    await eventually(() => expect(acf2.changes).toContain('CHANGE BOB NOPSWD-EXP'));
    await eventually(() => expect(standIn.jobs).toEqual([]));

    standIn.holds = () => true;
    await manager.setPassword('bob', 'changed-1');
    expect(await logon('BOB', 'pw-BOB')).toBe('AS_NO directory');
    await running.stopCore();
    expect(await logon('ALICE', 'pw-ALICE')).toBe('AS_OK local');
    expect([await logon('BOB', 'pw-BOB'), await acf2.accepts('BOB', 'pw-BOB')]).toEqual(['AS_NOAGENT local', true]);
    standIn.meddle = () => ({ status: 503, body: '' });
    expect(await logon('ALICE', 'pw-ALICE')).toBe('AS_INVALIDREQ local');

    await running.stop();
    expect([acf2.errors, standIn.tokens.size]).toEqual([[], 0]);
    expect(JSON.stringify(entries)).not.toMatch(new RegExp(`pw-|OwnPw1|HostPw1|${SERVICE.password}`));
  });

  it('checks without changing, and survives kill -9 of the Receiver in the middle of a job', async () => {
    const standIn = await started();
    const { acf2 } = standIn;
    await acf2.acf('INSERT BOB');
    const { args } = await runningSite({
      gateway: false,
      prepare: ({ site }) => {
        connect(site, standIn);
        const settings = JSON.parse(readFileSync(site.coreSettings, 'utf8'));
        writeFileSync(site.coreSettings, JSON.stringify({ ...settings, leaseSeconds: 3 }));
      },
    });
    const plan = await fanout([...args, 'receiver', '-c']);
    expect(plan.stdout).toContain('INSERT ALICE');
    expect([plan.stdout.includes('INSERT BOB'), acf2.changes]).toEqual([false, []]);

    const first = startFanout([...args, 'receiver', '-p']);
    standIn.meddle = async ({ body }, serve) => {
      if (body.includes('INSERT ALICE')) await first.stop('SIGKILL');
      return serve();
    };
    await first.done;
    const second = startFanout([...args, 'receiver', '-p']);
    await second.waitFor('FOZ034I');
    await eventually(() => expect(standIn.jobs).toEqual([]));
    expect((await second.stop()).status).toBe(0);
    expect(acf2.database.view.rolesOf('ALICE')).toContain('PAYROLL');
    expect(acf2.fields('DAVE')).toMatchObject({ SUSPEND: true });
    expect([acf2.errors, acf2.changes]).toEqual([[], [...new Set(acf2.changes)]]);
  });
});

describe('choosing the host', () => {
  it('refuses settings that cannot work, and never takes a mirror for an embedded ACF2', async () => {
    const standIn = await started();
    const { site } = await createSite({ folder: scratch(), port: 3451 });
    const plain = readFileSync(site.asamconf, 'utf8');
    const isEmbeddedWith = (text: string) => {
      writeFileSync(site.asamconf, text);
      const host = openSecurityHost(site, silentLog);
      host.close();
      return host instanceof EmbeddedAcf2;
    };
    connect(site, standIn);
    const whole = readFileSync(site.asamconf, 'utf8');
    expect(() => isEmbeddedWith(whole.replace(/^ZOSMF.USER.*/m, ''))).toThrow('FOZ061E ZOSMF needs');
    expect(() => isEmbeddedWith(whole.replace('zosmf-ca.pem', 'site.json'))).toThrow('is not a certificate');
    expect(() => isEmbeddedWith(whole.replace('zosmf.password', 'absent'))).toThrow('no such file');
    expect([whole, plain, `${plain}NONSENSE (`].map(isEmbeddedWith)).toEqual([false, true, true]);

    writeFileSync(site.asamconf, whole);
    writeFileSync(site.path('zosmf-ca.pem'), new X509Certificate(standIn.ca).raw);
    const host = openSecurityHost(site, silentLog);
    const commands = [{ kind: 'insertLogonid', logonid: 'ANN', fields: {} }] as const;
    await host.apply({ scope: 'J1', lease: 1 }, [() => ({ commands, state: [] })]);
    host.close();
    expect(standIn.acf2.changes).toEqual(['INSERT ANN']);
    expect(() => isEmbeddedWith(plain)).toThrow('FOZ062E');
    expect(() => isEmbeddedWith(`${whole}ZOSMF.TIMEOUT soon`)).toThrow('ZOSMF.TIMEOUT');
  });
});
