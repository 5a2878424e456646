// "fanout admin directory check", as a process, against a real OpenLDAP. sites/ runs it on the other servers too.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { createSite } from '../../../../src/site/create/create-site.js';
import { freePorts } from '../../../../src/support/ports.js';
import type { Site } from '../../../../src/support/site.js';
import { fanout } from '../../../harness/cli.js';
import { makeServerCertificate } from '../../../harness/ldap-server.js';
import { names } from '../../../harness/ldif.js';
import { describeWithPrograms } from '../../../harness/outside.js';
import { scratch } from '../../../harness/scratch.js';
import {
  BASE,
  personLdif,
  SERVICE,
  SIZE_LIMIT,
  SLAPD_PROGRAMS,
  startSlapd,
  type Slapd,
} from '../../../harness/slapd.js';
import { checkOf } from './sites/site.js';

describeWithPrograms(SLAPD_PROGRAMS, 'fanout admin directory check', () => {
  let slapd: Slapd;
  let site: Site;
  beforeAll(async () => {
    const access = `access to filter="(uid=u7)" attrs=entryUUID,entryCSN,givenName by dn.exact="${SERVICE.dn}" none by * break`;
    slapd = await startSlapd({
      access,
      ldif: names(SIZE_LIMIT + 5)
        .map((name) => personLdif(name))
        .join(''),
    });
    ({ site } = await createSite({ folder: join(scratch(), 'site'), port: await freePorts() }));
  });
  afterAll(() => slapd?.close());

  function use(settings: object) {
    const core = JSON.parse(readFileSync(site.coreSettings, 'utf8'));
    writeFileSync(
      site.coreSettings,
      JSON.stringify({
        ...core,
        directory: { ...slapd.settings, connectSeconds: 30, requestSeconds: 30, ...settings },
      }),
    );
  }
  const run = (...more: string[]) => fanout(['--site', site.root, 'admin', 'directory', 'check', ...more]);
  async function firstFailure(settings: object) {
    use(settings);
    return (await checkOf(site)).findings.find(({ status }) => status === 'failed');
  }

  it('passes the embedded directory', async () => {
    expect(await run()).toMatchObject({ status: 0, stdout: expect.stringContaining('Read the embedded directory') });
  });

  it('names each attribute that cannot be read, with its fix, and ends with 1', async () => {
    use({});
    const { status, stdout, stderr } = await run();
    expect([status, stderr]).toEqual([1, expect.stringContaining('FOD035E')]);
    expect(stdout).toContain('ok         paging: Read dc=example,dc=org. Users: 55, groups: 0, pages: 2.');
    expect(stdout).toMatch(/FAILED +attributes: entryUUID cannot be read in uid=u7,.*\n +Fix: .*"read" on entryUUID/);
    expect(stdout).not.toContain(SERVICE.password);
    const report = JSON.parse((await run('--json')).stdout);
    expect(report).toMatchObject({ format: 1, ok: false });
    expect(report.findings.flatMap(({ attribute }: { attribute?: string }) => attribute ?? [])).toEqual([
      'entryUUID',
      'entryCSN',
    ]);
  });

  it('finds each mistake in the settings', async () => {
    const wrong = join(scratch(), 'ldap.password');
    writeFileSync(wrong, 'not-the-password');
    const mistakes = [
      [{ bindPasswordFile: `${wrong}.missing` }, 'files', 'ldap.password.missing', ''],
      [{ urls: [`ldaps://127.0.0.1:${await freePorts(1)}`] }, 'connect', 'ECONNREFUSED', 'that the server runs'],
      [{ caFile: (await makeServerCertificate(scratch())).cert }, 'connect', 'certificate', 'caFile'],
      [{ bindPasswordFile: wrong }, 'bind', 'ldap.password is wrong', 'Put the right one'],
      [{ baseDn: `ou=typo,${BASE}` }, 'base', 'does not show ou=typo', 'Correct baseDn'],
      [{ pageSize: SIZE_LIMIT + 1 }, 'paging', 'result 11', 'Lower pageSize'],
      [{ overrides: { userClasses: ['room'] } }, 'paging', 'Users: 0', 'userClasses'],
    ] as const;
    for (const [settings, check, text, fix] of mistakes) {
      const failure = await firstFailure(settings);
      expect([failure?.check, failure?.text, failure?.fix ?? '']).toEqual([
        check,
        expect.stringContaining(text),
        expect.stringContaining(fix),
      ]);
    }
  });
});
