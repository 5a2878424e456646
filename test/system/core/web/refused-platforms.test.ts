// Platforms dial one core, and the administrator asks the other. Refusals travel with the heartbeat, which a busy machine
// can delay, so every look at them is repeated until it passes.
import { expect, it, onTestFinished } from 'vitest';
import { DEFAULT_CODE_PAGE } from '../../../../src/protocol/ebcdic.js';
import { DAY_MS } from '../../../../src/support/time.js';
import { dial } from '../../../../src/transport/dial.js';
import { cellsOf, webSite } from '../../../harness/admin.js';
import { adminOn } from '../../../harness/admin-command.js';
import { addPlatform, runCore } from '../../../harness/core.js';
import { usePostgres } from '../../../harness/databases.js';
import { describeWithPrograms } from '../../../harness/outside.js';
import { foreignPki, pki } from '../../../harness/pki.js';
import { POSTGRES_PROGRAMS } from '../../../harness/postgres.js';
import { eventually } from '../../../harness/wait.js';

async function knock(port: number, name: string, { from = pki, key = pki.key, ...dates }: KnockOptions = {}) {
  const credentials = { ...(await from.issue({ role: 'platform', name, ...dates })), ca: pki.authority.cert };
  const to = { host: '127.0.0.1', port, credentials, peerRole: 'core', key, codePage: DEFAULT_CODE_PAGE } as const;
  const session = await dial(to).catch(() => undefined);
  onTestFinished(() => session?.destroy());
  return credentials.identity;
}

interface KnockOptions {
  from?: typeof pki;
  key?: Buffer;
  notBefore?: Date;
  notAfter?: Date;
}

describeWithPrograms(POSTGRES_PROGRAMS, 'with two cores', () => {
  const postgres = usePostgres();

  it('says why each platform is refused, until either core lets it in', async () => {
    const { site, model, core, loggedIn } = await webSite({ database: await postgres().createDatabase() });
    const { core: other } = await runCore(site, { web: false });
    const settings = {
      ADDRESS: { addresses: ['192.0.2.1'] },
      EXPIRED: {},
      FOREIGN: {},
      KEY: {},
      LIMIT: { maxConnections: 1 },
      OLDKEY: {},
      PAGE: { codePage: 'IBM1140' },
      REVOKED: {},
    };
    for (const [name, more] of Object.entries(settings)) await addPlatform(model, name, 'DEFAULT', more);
    await model.platforms.changeKey('OLDKEY', { graceSeconds: 0 });
    await other.catchUp();
    for (const name of ['ADDRESS', 'LIMIT', 'LIMIT', 'OLDKEY', 'PAGE', 'UNKNOWN']) await knock(other.port, name);
    await knock(other.port, 'EXPIRED', {
      notBefore: new Date(Date.now() - DAY_MS),
      notAfter: new Date(Date.now() - 5000),
    });
    await knock(other.port, 'FOREIGN', { from: foreignPki });
    await knock(other.port, 'KEY', { key: foreignPki.key });
    const { serial } = await knock(other.port, 'REVOKED');
    await model.platforms.revoke('REVOKED', serial);

    const browser = await loggedIn();
    const states = async () => cellsOf((await browser.get('/platforms')).text, 'State');
    const expected = [
      'refused 127.0.0.1 is not an address of ADDRESS.',
      'refused Its certificate has expired.',
      "refused Its certificate is not from this site's CA.",
      "refused Its KEY is not the platform's key.",
      'logons only A connection was refused. LIMIT already has 1 connections.',
      'refused It uses the previous key, whose grace period is over.',
      expect.stringMatching(/^refused CCSID \d+ was asked for, and this holder is configured for IBM1140/),
      `refused Certificate ${serial} of REVOKED is revoked.`,
      'not connected',
    ];
    await eventually(async () => expect(await states()).toEqual(expected));
    await eventually(async () => {
      const overview = (await browser.get('/')).text;
      expect(cellsOf(overview, 'State')).toEqual(expected);
      expect(/\w+ platforms were refused/.exec(overview)?.[0]).toBe('8 platforms were refused');
      expect(cellsOf(overview, 'Why')).toEqual([
        'No platform named UNKNOWN is configured. Add the platform and enrol it, or stop its gateway.',
      ]);
      expect((await browser.get('/platforms/named/EXPIRED')).text).toMatch(
        /Refused\. Its certificate has expired[^]*setcert/,
      );
    });
    const { text, json } = adminOn(site);
    for (const command of ['platforms', 'status']) {
      await eventually(async () => {
        const output = await text(command);
        expect(output).toMatch(/^KEY .*not connected, refused/m);
        expect(output).toMatch(
          new RegExp(`^KEY was refused: Its KEY is not.*\n.*:${other.port} turned away 127.0.0.1`, 'm'),
        );
        expect(output).toContain('UNKNOWN was refused: No platform named UNKNOWN');
      });
    }

    await core.catchUp();
    await knock(core.port, 'KEY');
    await eventually(async () =>
      expect((await json('platforms')).slice(2, 4)).toMatchObject([
        { name: 'FOREIGN', state: 'not connected', refusal: { cause: 'certificate', address: '127.0.0.1' } },
        { name: 'KEY', state: 'logons only', refusal: null },
      ]),
    );
  });
});

it("shows an address that is on nobody's list beside the platform that it may be", async () => {
  const { site, admin, core, loggedIn } = await webSite();
  await admin.platforms.change('SYSA', { addresses: ['192.0.2.1'] });
  await core.catchUp();
  await knock(core.port, 'SYSA');
  const browser = await loggedIn();
  const page = async () => (await browser.get('/platforms')).text;
  const perhaps = "not connected Perhaps refused, as 127.0.0.1. The address is on no platform's list.";
  await eventually(async () => expect(cellsOf(await page(), 'State')).toEqual([perhaps]));
  await eventually(async () =>
    expect(await adminOn(site).text('platforms')).toContain(
      'A connection from 127.0.0.1, which may be SYSA, was refused',
    ),
  );

  await admin.platforms.change('SYSA', { addresses: ['127.0.0.1'] });
  await core.catchUp();
  await knock(core.port, 'SYSA');
  await eventually(async () => expect(await page()).not.toMatch(/refused/i));
});
