// "Why can't BOB log on?", with core and gateway in different folders. Each sentence is held against a real logon.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { Admin } from '../../../src/core/admin/admin.js';
import type { UserOnPlatform } from '../../../src/core/admin/users/user-reports.js';
import type { Model } from '../../../src/core/model/model.js';
import type { Message } from '../../../src/protocol/messages.js';
import { DirectoryUnavailableError } from '../../../src/core/directory/model/directory.js';
import { silentLog } from '../../../src/support/log.js';
import { SiteLogs } from '../../../src/support/logs/site-logs.js';
import { HOUR_MS } from '../../../src/support/time.js';
import { adminOn } from '../../harness/admin-command.js';
import { adminSite, PASSWORD, visitor } from '../../harness/admin.js';
import { fanout } from '../../harness/cli.js';
import { runCore, standardModel, type CoreSiteOptions } from '../../harness/core.js';
import { usePostgres } from '../../harness/databases.js';
import { group, modify, passwordOf, person, remove, rename, userDn } from '../../harness/ldif.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { POSTGRES_PROGRAMS } from '../../harness/postgres.js';
import { scratch } from '../../harness/scratch.js';
import { BASE, personLdif, SLAPD_PROGRAMS, startSlapd } from '../../harness/slapd.js';
import { gatewayFor } from '../../harness/split-site.js';
import { eventually } from '../../harness/wait.js';

const HOST_PASSWORD = 'Host1pw';
const PAST = '20200101000000Z';

async function splitSite(core: CoreSiteOptions, options?: Parameters<typeof gatewayFor>[1]) {
  const setUp = (model: Model) => standardModel(model, 'ou=people,o=acme');
  const made = await adminSite({ setUp, ...core });
  const running = await runCore(made.site);
  await running.core.ready;
  const platform = await gatewayFor([running.core.port], options);
  const started = await platform.start();
  await started.gateway.firstSync;
  const { settings, directory } = running.core;
  const admin = new Admin(
    { ...made, model: running.core.model, audit: silentLog, coreDirectory: { settings, directory } },
    { name: 'owner', from: 'a test' },
  );
  const about = async (name: string) => (await admin.users.search(name)).users[0]!.platforms[0]!;
  async function change(ldif: string) {
    await made.manager.importLdif(ldif);
    await running.core.catchUp();
  }
  const drained = () => eventually(async () => expect((await made.model.status()).platforms[0]!.backlog).toBe(0));
  await eventually(() => expect(started.gateway.status().cores[0]!.state).toBe('up'));
  return { ...made, ...running, ...started, admin, platform, about, change, drained, command: adminOn(made.site) };
}

type Logon = (user: string, password: string) => Promise<Message<'entry'>>;

/** What the person can really do. The host's password is tried first, where a wrong one would cost nothing later. */
async function realAbility(logon: Logon, user: string, { canLogOn }: UserOnPlatform) {
  if (canLogOn === 'host password') {
    const { code, decidedBy } = await logon(user, HOST_PASSWORD);
    return code === 0 && decidedBy === 'local' ? canLogOn : 'no';
  }
  const { code, decidedBy } = await logon(user, passwordOf(user));
  if (code === 0) return decidedBy === 'directory' ? 'yes' : 'stored password';
  return (await logon(user, HOST_PASSWORD)).code === 0 ? 'host password' : 'no';
}

describe('one command and one page', () => {
  const REASONS: [name: string, canLogOn: string, words: RegExp][] = [
    ['alice', 'yes', /^alice can log on to SYSA\.$/],
    ['susp', 'no', /the logonid is suspended/],
    ['canc', 'no', /the logonid is cancelled/],
    ['lapsed', 'no', /the logonid has expired/],
    ['early', 'no', /the logonid is not yet active/],
    ['vio', 'no', /locked after too many password violations/],
    ['oldacct', 'no', /the account expired in the directory on 2020-01-01/],
    ['oldpw', 'no', /without a new password: the password expired in the directory on 2020-01-01/],
    ['reset', 'no', /without a new password: .*must be changed/],
    ['locked', 'no', /locked out of the directory/],
    ['off', 'no', /disabled in the directory/],
    ['gone', 'no', /deleted from the directory/],
    ['local', 'host password', /excluded by AS.USER.EXCLUDE/],
    ['localno', 'no', /excluded by AS.USER.EXCLUDE.*ACF2 has no password/],
    ['unmade', 'no', /excluded by AM.USER.EXCLUDE/],
    ['banned', 'no', /excluded from every Platform Set/],
    ['held', 'host password', /held for adoption .it has READALL/],
    ['boss', 'host password', /privileged .it has SECURITY/],
    ['outsider', 'no', /outside the Platform Set DEFAULT/],
    ['christopher', 'no', /cannot be a logonid, since it is longer than 8 characters/],
    ['erased', 'no', /no such logonid, and no event waits/],
    ['HOSTOWN', 'host password', /with ACF2's own password: the logonid is the host's own/],
  ];

  it('give each reason in words, change nothing, and agree with a real logon', async () => {
    const special = {
      alice: { cn: 'Alice Sample' },
      oldacct: { loginExpirationTime: PAST },
      oldpw: { passwordExpirationTime: PAST },
      reset: { pwdReset: 'TRUE' },
      locked: { lockedByIntruder: 'TRUE' },
      off: { loginDisabled: 'TRUE' },
    };
    const people = REASONS.map(([name]) => name).filter((name) => name !== 'HOSTOWN');
    const ldif = people.map((name) => person(name, special[name], name === 'outsider' ? 'guests' : 'people')).join('');
    const site = await splitSite(
      {
        ldif: ldif + group('pay', ['alice']).replace('ou=groups', 'ou=people'),
        settings: { deletePendingSeconds: 3600 },
        async setUp(model) {
          await standardModel(model, 'ou=people,o=acme');
          await model.exclusions.add({ kind: 'name', value: 'banned' });
        },
      },
      {
        statements: 'AS.USER.EXCLUDE LOCAL*',
        provisioning: 'AM.USER.EXCLUDE UNMADE',
        deck: ['LOCAL', 'HOSTOWN', 'HELD READALL', 'BOSS SECURITY']
          .map((lid) => `INSERT ${lid} PASSWORD(${HOST_PASSWORD}) NOPSWD-EXP`)
          .join('\n'),
      },
    );
    const { platform, command } = site;
    await platform.acf(`SET LID
      CHANGE SUSP SUSPEND
      CHANGE CANC CANCEL
      CHANGE LAPSED EXPIRE(01/01/20)
      CHANGE EARLY ACTIVE(01/01/60)
      CHANGE VIO PSWD-VIO(255)
      DELETE ERASED`);
    await site.change(remove(userDn('gone')));
    await site.drained();
    await site.admin.administrators.add('admin', PASSWORD);
    const browser = visitor(site.core.webPort!);
    await browser.logIn();

    const { connection } = platform.host.store;
    const written = () => connection.column('SELECT total_changes()')[0];
    const [before, checks] = [written(), vi.spyOn(site.core.directory, 'checkPassword')];
    const said = new Map<string, UserOnPlatform>();
    for (const [name, canLogOn, words] of REASONS) {
      const on = (await command.json('user', name)).users[0].platforms[0];
      said.set(name, on);
      expect.soft(on, name).toMatchObject({ canLogOn, sentence: expect.stringMatching(words) });
      if (canLogOn !== 'yes' && name !== 'HOSTOWN') expect.soft(on.advice, name).toMatch(/\w/);
      const { text } = await browser.get(`/users/named/${name}`);
      expect.soft(text.replaceAll('&#39;', "'").replaceAll('&quot;', '"'), name).toContain(on.sentence);
    }
    expect([written(), checks.mock.calls, site.gateway.status().fallbacks]).toEqual([before, [], 0]);
    expect(await site.model.store.db.selectFrom('inquiries').selectAll().execute()).toEqual([]);
    for (const [name, on] of said) expect.soft(await realAbility(site.logon, name, on), name).toBe(on.canLogOn);

    await eventually(async () => expect((await site.about('susp')).logons).toHaveLength(2));
    const { stdout, status } = await fanout(['--site', site.site.root, 'admin', 'user', 'SUSP']);
    expect(status).toBe(0);
    expect(stdout).toMatch(/^susp cannot log on to SYSA: the logonid is suspended.\n.*CHANGE SUSP NOSUSPEND/);
    expect(stdout).toMatch(/Refused: the logonid is suspended .from CONSOLE./);
    expect(stdout).toMatch(/Logonid SUSP: SUSPEND, was NOSUSPEND/);
    expect(await command.text('user Sample, Alice')).toMatch(/Roles +PAY\n +Stored password +yes/);

    // The advice is followed as it is written.
    const fixes = ['susp', 'canc', 'lapsed', 'early', 'vio'];
    await platform.acf(
      ['SET LID', ...fixes.map((name) => /CHANGE .*(?=\.$)/.exec(said.get(name)!.advice!))].join('\n'),
    );
    for (const name of fixes) expect((await site.logon(name, passwordOf(name))).code, name).toBe(0);
    const included = ['local', 'boss'];
    const statements = included.map((name) => /AS.USER.INCLUDE \w+/.exec(said.get(name)!.advice!));
    const core = `AUTHENTICATION 127.0.0.1 PORT ${site.core.port}`;
    platform.writeMember('01', ['AS.USER.EXCLUDE LOCAL*', ...statements].join('\n'), { core });
    await site.gateway.modify('CONFIG 01');
    const adopt = /fanout (links adopt \w+)/.exec(said.get('held')!.advice!)![1]!.split(' ');
    expect(await fanout(['--site', platform.site.root, ...adopt])).toMatchObject({ status: 0 });
    for (const name of [...included, 'held']) {
      const on = await site.about(name);
      expect.soft([on.canLogOn, await realAbility(site.logon, name, on)], on.sentence).toEqual(['yes', 'yes']);
    }
  });

  it('tell users of one name apart, and follow a name that changes hands', async () => {
    const ldif =
      person('bobby', { cn: 'Bob Twin' }) + person('ann', { cn: 'Ann Twin' }) + person('kim', { cn: 'Kim Lee' });
    const site = await splitSite({ ldif, setUp: (model) => standardModel(model) });
    await site.change(person('ann', { cn: 'Änn <b>Other' }, 'guests'));
    const { users } = await site.admin.users.search('ANN');
    expect(users.map(({ platforms }) => platforms[0]!.sentence)).toEqual([
      'ann can log on to SYSA.',
      `ann cannot log on to SYSA: another user, ${userDn('ann')}, has the name "ann" in the Platform Set DEFAULT.`,
    ]);
    expect(await site.command.text('user ann')).toMatch(/^Several users match/);
    for (const exact of [userDn('ann', 'guests'), 'änn <b>other', users[1]!.person!.object])
      expect((await site.admin.users.search(exact)).users).toMatchObject([{ person: users[1]!.person }]);
    expect(await site.command.text('user bob')).toMatch(/no user of this name[^]*Similar names:[^]*bobby[^]*Exit 1$/);

    await site.gateway.stopReceiver();
    await site.change(rename(userDn('kim'), 'uid=kim2'));
    expect(await site.command.text('user KIM')).toMatch(/has another name now[^]*Its user:[^]*kim2/);
    expect((await site.logon('kim', passwordOf('kim'))).code).toBe(2);
    await site.change(person('kim', {}, 'guests'));
    const kim = await site.about('kim');
    expect(kim.sentence).toMatch(/belongs to another directory user/);
    expect(await realAbility(site.logon, 'kim', kim)).toBe('no');
    await eventually(async () =>
      expect((await site.about('kim2')).sentence).toMatch(/not been created yet, since no Receiver/),
    );
    const [event] = (await site.about('kim2')).events;
    await site.model.store.write(({ db }) =>
      db.updateTable('events').set({ state: 'parked', reason: 'No room.' }).where('id', '=', event!.id).execute(),
    );
    expect(await site.about('kim2')).toMatchObject({
      sentence: expect.stringContaining(`event ${event!.id} is parked (No room)`),
      advice: expect.stringContaining(`events resend SYSA ${event!.id}`),
    });
  });

  it('say what a logon then does, whatever has happened to the user', async () => {
    const site = await splitSite({ ldif: person('first') }, { statements: 'AS.USER.EXCLUDE X*\nACF2.ADOPT ALWAYS' });
    const bits = [
      'SUSPEND',
      'NOSUSPEND',
      'CANCEL',
      'SECURITY',
      'NOSECURITY',
      'RESTRICT',
      'PSWD-VIO(255)',
      'EXPIRE(01/01/20)',
    ];
    const values = [
      'loginDisabled TRUE',
      'loginDisabled FALSE',
      'lockedByIntruder TRUE',
      `passwordExpirationTime ${PAST}`,
    ];
    const step = fc.oneof(fc.constantFrom(...bits), fc.constantFrom(...values), fc.constantFrom('logon', 'AUTH LOCAL'));
    const history = fc.record({
      prefix: fc.constantFrom('u', 'u', 'u', 'x'),
      exists: fc.constantFrom('', 'NOREADALL', 'READALL'),
      steps: fc.array(step, { maxLength: 4 }),
    });
    await site.gateway.stopReceiver();
    const seen = new Set<string>();
    let count = 0;
    await fc.assert(
      fc.asyncProperty(history, fc.boolean(), async ({ prefix, exists, steps }, isLinked) => {
        const name = `${prefix}${count++}`;
        await site.gateway.modify('AUTH REMOTE');
        await site.platform.acf(`SET LID\nINSERT ${name} ${exists} PASSWORD(${HOST_PASSWORD}) NOPSWD-EXP`);
        await site.change(person(name));
        for (const one of [...(isLinked ? ['logon'] : []), ...steps]) {
          if (bits.includes(one)) await site.platform.acf(`SET LID\nCHANGE ${name} ${one}`);
          else if (values.includes(one))
            await site.change(modify(userDn(name), 'replace', ...(one.split(' ') as [string, string])));
          else await (one === 'logon' ? site.logon(name, passwordOf(name)) : site.gateway.modify(one));
        }
        const on = await site.about(name);
        seen.add(on.canLogOn);
        const real = await realAbility(site.logon, name, on);
        // In an outage, what is stored for a logonid that was never adopted is the host's password.
        expect(on.canLogOn === 'stored password' && real === 'host password' ? on.canLogOn : real, on.sentence).toBe(
          on.canLogOn,
        );
      }),
      { numRuns: 60, seed: 18 },
    );
    expect([...seen].sort()).toEqual(['host password', 'no', 'stored password', 'yes']);
  });
});

it('is honest in each outage, and the true outcomes reach the audit afterwards', async () => {
  const site = await splitSite({ ldif: ['bob', 'bobby', 'ann'].map((name) => person(name)).join('') });
  const { platform, about, command } = site;
  await site.logon('bob', passwordOf('bob'));
  await platform.acf('SET LID\nCHANGE BOBBY SUSPEND');
  await site.logon('bobby', passwordOf('bobby'));
  await eventually(async () => expect((await about('bobby')).logons).toHaveLength(1));
  expect(site.audited).toContainEqual(expect.objectContaining({ id: 'FOC140I', user: 'BOBBY', code: 5 }));

  const busy = { outcome: 'unavailable', reason: 'It is flooded.', busy: true } as const;
  const flood = vi.spyOn(site.core.directory, 'foreseePassword').mockResolvedValue({ result: busy });
  expect((await about('bob')).sentence).toMatch(/^It is unknown .*too busy/);
  flood.mockRestore();
  const full = vi.spyOn(site.model.store, 'write').mockRejectedValueOnce(new Error('The disk is full'));
  const elsewhere = new Admin(
    { site: site.site, model: site.model, audit: silentLog },
    { name: 'owner', from: 'a test' },
  );
  expect((await elsewhere.users.search('bob')).users[0]!.platforms[0]!.sentence).toMatch(/takes no write/);
  full.mockRestore();

  const down = { outcome: 'unavailable', reason: 'No server answers.' } as const;
  const outage = [
    vi.spyOn(site.core.directory, 'foreseePassword').mockResolvedValue({ result: down }),
    vi.spyOn(site.core.directory, 'checkPassword').mockResolvedValue(down),
    vi.spyOn(site.core.directory, 'readById').mockRejectedValue(new DirectoryUnavailableError(down.reason)),
  ];
  expect((await about('bob')).sentence).toMatch(/only with the password that is stored there: .*No server answers/);
  expect((await about('ann')).sentence).toMatch(/cannot log on .*no usable password is stored/);
  for (const name of ['bob', 'ann']) {
    const on = await about(name);
    expect((await site.logon(name, passwordOf(name))).code === 0).toBe(on.canLogOn === 'stored password');
  }
  for (const spy of outage) spy.mockRestore();
  await eventually(async () => expect((await about('ann')).logons).toHaveLength(1));

  await site.core.close();
  expect(await command.text('user bob')).toMatch(
    /^It is unknown whether bob can log on to SYSA, since no core is running/,
  );
  await eventually(() => expect(site.gateway.status().cores[0]!.state).toBe('down'));
  expect((await site.logon('bob', passwordOf('bob'))).code).toBe(0);
  await site.gateway.close();

  const logs = new SiteLogs(site.site, 'core');
  const again = await runCore(site.site, { audit: logs.audit });
  expect(await command.text('user bob')).toMatch(/^It is unknown .*its gateway is not connected/);
  const older = await again.connect();
  expect(await command.text('user bob')).toMatch(/^It is unknown .*no gateway that answers questions[^]*older release/);
  await older.close();
  platform.writeMember('00', '', { core: `AUTHENTICATION 127.0.0.1 PORT ${again.core.port}` });
  const { logon } = await platform.start();
  await eventually(async () =>
    expect(await command.text('audit --outcome fallback')).toMatch(/Allowed by the stored password.*user=BOB /),
  );
  await logon('bobby', passwordOf('bobby'));
  await eventually(async () =>
    expect(await command.text('audit --outcome refused --platform sysa')).toMatch(/Refused: the logonid is suspended/),
  );
  expect(await command.text('audit --user bob')).not.toMatch(/bobby/i);
  const csv = join(scratch(), 'audit.csv');
  expect(await command.text('audit --user bobby --outcome refused --since 1h --csv', csv)).toMatch(/Wrote 1 row/);
  expect(readFileSync(csv, 'utf8')).toContain('"Logon","SYSA","BOBBY","Refused: the logonid is suspended"');
  const from = Math.floor(Date.now() / HOUR_MS - 1) * HOUR_MS;
  expect(await site.model.logons.counts({ from, to: from + 3 * HOUR_MS, stepMs: 3 * HOUR_MS })).toEqual([
    { at: from, allowed: 3, refused: 3, fallbacks: 3 },
  ]);
  await again.core.close();
  await logs.close();
});

it('"fanout status" describes a site with only a core, and one with only a gateway, running or not', async () => {
  const site = await splitSite({ ldif: person('christopher') });
  const status = ({ root }: { root: string }, ...more: string[]) => fanout(['--site', root, 'status', ...more]);
  const [core, gateway] = await Promise.all([status(site.site), status(site.platform.site, '--json')]);
  expect(core).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(
      /is ok[^]*1 naming exception[^]*embedded: answers[^]*Gateway +not on this site[^]*certs.core.pem/,
    ),
  });
  expect(JSON.parse(gateway.stdout)).toMatchObject({
    health: 'ok',
    core: null,
    gateway: { status: { platform: 'SYSA' } },
  });
  await site.gateway.close();
  await site.core.close();
  const stopped = await Promise.all([status(site.site), status(site.platform.site)]);
  expect(stopped).toMatchObject([
    { status: 1, stdout: expect.stringMatching(/is stopped[^]*No core is running/) },
    { status: 1, stdout: expect.stringMatching(/is stopped[^]*The gateway is not running/) },
  ]);
});

describeWithPrograms(POSTGRES_PROGRAMS, 'with two cores on PostgreSQL', () => {
  const postgres = usePostgres();

  it('each logon counts once, and a core that the gateway has not dialled can ask it', async () => {
    const made = await adminSite({ ldif: person('bob'), database: await postgres().createSchema() });
    const cores = [await runCore(made.site), await runCore(made.site), await runCore(made.site)];
    await cores[0]!.core.ready;
    const platform = await gatewayFor([cores[0]!.core.port, cores[1]!.core.port]);
    const { gateway, logon } = await platform.start();
    await gateway.firstSync;
    await platform.acf('SET LID\nCHANGE BOB SUSPEND');
    const reported = () => cores.flatMap(({ audited }) => audited.filter(({ id }) => id === 'FOC140I'));
    for (const total of [1, 2, 3]) {
      await logon('bob', passwordOf('bob'));
      await eventually(() => expect(reported()).toHaveLength(total));
    }
    const undialled = new Admin(
      { site: made.site, model: cores[2]!.core.model, audit: silentLog },
      { name: 'owner', from: 'a test' },
    );
    const [on] = (await undialled.users.search('bob')).users[0]!.platforms;
    expect(on!.sentence).toMatch(/the logonid is suspended/);
    expect(on!.logons).toHaveLength(3);
    expect((await made.admin.users.search('no body')).found).toBe(false);
    await made.model.logons.prune();
    const from = Math.floor(Date.now() / HOUR_MS - 1) * HOUR_MS;
    expect(await made.model.logons.counts({ from, to: from + 3 * HOUR_MS, stepMs: 3 * HOUR_MS })).toMatchObject([
      { refused: 3 },
    ]);
  });
});

describeWithPrograms(SLAPD_PROGRAMS, 'on OpenLDAP', () => {
  it('the entry alone tells what a bind would, and no bind is made', async () => {
    const now = new Date().toISOString().replace(/[-:T]|\.\d+/g, '');
    const states = {
      fine: ['', /can log on/],
      locked: [`pwdAccountLockedTime: ${now}`, /locked out/],
      off: ['pwdAccountLockedTime: 000001010000Z', /disabled/],
      ended: [`pwdEndTime: ${PAST}`, /account expired in the directory on 2020/],
      early: ['pwdStartTime: 20990101000000Z', /start date/],
      reset: ['pwdReset: TRUE', /must be changed/],
    } as const;
    const ldif = Object.entries(states).map(([name, [line]]) => personLdif(name, passwordOf(name), line));
    const slapd = await startSlapd({ ldif: ldif.join('') });
    try {
      const site = await splitSite({
        settings: { directory: slapd.settings },
        setUp: (model) => standardModel(model, BASE),
      });
      for (const [name, [, words]] of Object.entries(states)) {
        const on = await site.about(name);
        expect.soft(on.sentence).toMatch(words);
        expect.soft(await realAbility(site.logon, name, on), name).toBe(on.canLogOn);
      }
      expect((await site.admin.users.search('no body')).found).toBe(false);
      await slapd.stop('SIGKILL');
      expect(await site.command.text('user fine')).toMatch(
        /^fine can log on to SYSA only with the password that is stored/,
      );
    } finally {
      await slapd.close();
    }
  });
});
