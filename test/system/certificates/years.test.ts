// Real processes whose date, for Node and OpenSSL alike, is moved by libfaketime. Their timers run as usual.
import { execFileSync } from 'node:child_process';
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { Admin } from '../../../src/core/admin/admin.js';
import { openModel } from '../../../src/core/model/model.js';
import { loadCoreSettings, writeCoreSettings } from '../../../src/core/settings/settings.js';
import { copyToPostgres } from '../../../src/core/store/copy.js';
import { askGateway } from '../../../src/gateway/operator/control.js';
import { createSite } from '../../../src/site/create/create-site.js';
import { parseCertificates } from '../../../src/support/certificates.js';
import { silentLog } from '../../../src/support/log.js';
import { freePorts } from '../../../src/support/ports.js';
import type { Site } from '../../../src/support/site.js';
import { DAY_MS } from '../../../src/support/time.js';
import { isIssuedBy } from '../../../src/transport/trust.js';
import { identityIn } from '../../harness/certificates.js';
import { fanout, startFanout } from '../../harness/cli.js';
import { usePostgres } from '../../harness/databases.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { POSTGRES_PROGRAMS } from '../../harness/postgres.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';
import { ACTOR, addCore, addStatements, enrol, PASSWORD, useCores } from './sites.js';

function calendar() {
  const file = join(scratch(), 'date');
  // The `faketime` command would come between a server and its signals, so only its library is taken.
  const library = execFileSync('faketime', ['-m', 'now', 'printenv', 'LD_PRELOAD']).toString().trim();
  const env = {
    LD_PRELOAD: library,
    FAKETIME_TIMESTAMP_FILE: file,
    FAKETIME_CACHE_DURATION: '1',
    FAKETIME_DONT_FAKE_MONOTONIC: '1',
  };
  const turnTo = (day: number) => {
    writeFileSync(`${file}.new`, `+${day}d\n`);
    renameSync(`${file}.new`, file);
  };
  turnTo(0);
  async function start(site: Site, part: 'core' | 'gateway') {
    const server = startFanout(['--site', site.root, part], { env });
    onTestFinished(async () => void (await server.stop()));
    await server.waitFor(part === 'core' ? 'AUDG001I' : 'ASC0001I');
    return server;
  }
  const logon = async (site: Site, user: string, password = PASSWORD) => {
    const { stdout, stderr } = await fanout(['--site', site.root, 'logon', user, '--json'], { env, input: password });
    const { name, decidedBy } = JSON.parse(stdout || '{}');
    return `${name} ${decidedBy} ${stderr}`.trim();
  };
  return { turnTo, start, logon };
}

const newSite = async () => {
  const port = await freePorts();
  return { port, ...(await createSite({ folder: scratch(), port, samplePassword: () => PASSWORD })) };
};

describeWithPrograms(['faketime'], 'on the day that everything has expired', () => {
  it(
    'an administrator gets in with a local password, at a gateway that ran on and at one that starts',
    { timeout: 600_000 },
    async () => {
      const { turnTo, start, logon } = calendar();
      const { site } = await newSite();
      rmSync(site.caKey);
      const input = `CHANGE SECADM PWPHRASE('${PASSWORD}')\nCHANGE SECADM NOPSWD-EXP NOPWP-EXP\n`;
      expect(await fanout(['--site', site.root, 'acf'], { input })).toMatchObject({ status: 0 });
      await start(site, 'core');
      const gateway = await start(site, 'gateway');
      const getsIn = async () =>
        expect(await logon(site, 'SECADM')).toMatch(/^AS_OK local FOG400W .*client.pem expired on/);
      const expectAudited = (logons: number) => {
        const trail = readFileSync(site.log('gateway-audit'), 'utf8');
        expect(trail.match(/"peer":"CONSOLE".*"subject":"SECADM"/g)).toHaveLength(logons);
        expect(trail).not.toContain(PASSWORD);
      };

      turnTo(830);
      await eventually(async () => expect((await askGateway(site, 'status'))!.certificate.daysLeft).toBeLessThan(0));
      await getsIn();
      expect(await logon(site, 'SECADM', 'Wrong-p1')).toMatch(/^AS_NO local/);

      await gateway.stop();
      expectAudited(2);
      turnTo(7400);
      const again = await start(site, 'gateway');
      await getsIn();
      const { problems } = (await askGateway(site, 'status'))!;
      for (const file of ['platform', 'client', 'ca']) {
        expect(problems).toContainEqual(expect.stringContaining(`(certs/${file}.pem) expired on`));
      }
      await again.stop();
      // Eighteen years on, the earlier entries are past their retention.
      expectAudited(1);
    },
  );
});

describeWithPrograms(['faketime', ...POSTGRES_PROGRAMS], 'two cores on PostgreSQL, and a gateway elsewhere', () => {
  const postgres = usePostgres();
  /** Past the day on which a certificate is due, and before the one on which it ends. */
  const STEP_DAYS = 780;

  it(
    "serve for 21 years with no hand on them, through ten certificates' lives and the CA's",
    { timeout: 900_000 },
    async () => {
      const { turnTo, start, logon } = calendar();
      const { site: home, port } = await newSite();
      for (const role of ['platform', 'client'] as const) rmSync(home.credentials(role).cert);
      const database = await postgres().createDatabase();
      await copyToPostgres(home, database);
      writeCoreSettings(home, { ...loadCoreSettings(home), database });
      const model = await openModel(home);
      onTestFinished(() => model.close());
      const admin = new Admin({ site: home, model, audit: silentLog }, ACTOR);
      const servers = [await start(home, 'core')];
      const second = await addCore({ site: home, admin }, 'CORE2');
      const { site } = await enrol({ admin, port }, 'SYSB');
      useCores(site, second.port, port);
      addStatements(site, 'AUTH.PROBE 0.2');
      servers.push(await start(second.site, 'core'), await start(site, 'gateway'));
      await servers[2].waitFor(/FOR004I/);
      const holders = [
        [home, 'core'],
        [second.site, 'core'],
        [site, 'platform'],
        [site, 'client'],
      ] as const;
      const authoritiesOf = (at: Site) => parseCertificates(readFileSync(at.credentials('core').ca));
      const [first] = authoritiesOf(home);

      const began = Date.now();
      const trusted: number[] = [];
      for (let day = STEP_DAYS; day <= 10 * STEP_DAYS; day += STEP_DAYS) {
        turnTo(day);
        await eventually(async () => {
          const { rollsOverAt, rollover } = await admin.certificates.authority.status();
          expect(rollover?.endsAt ?? rollsOverAt).toBeGreaterThan(began + day * DAY_MS);
          for (const [at, role] of holders) {
            expect(identityIn(at, role).notAfter).toBeGreaterThan(began + (day + STEP_DAYS) * DAY_MS);
            const [own] = parseCertificates(readFileSync(at.credentials(role).cert));
            expect(isIssuedBy(own, authoritiesOf(home)[0])).toBe(true);
            expect(authoritiesOf(at).join()).toBe(authoritiesOf(home).join());
          }
          const { problems, cores } = (await askGateway(site, 'status'))!;
          expect([problems, cores.map(({ state }) => state)]).toEqual([[], ['up', 'up']]);
        });
        expect(await logon(site, 'ALICE'), `On day ${day}`).toBe('AS_OK directory');
        trusted.push(authoritiesOf(site).length);
      }
      expect(trusted.join('')).toMatch(/^1+2+1+$/);
      expect(Date.parse(first.validTo)).toBeLessThan(began + 10 * STEP_DAYS * DAY_MS);

      expect(servers.map(({ child }) => child.exitCode)).toEqual([null, null, null]);
    },
  );
});
