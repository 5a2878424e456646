// Naming rules, filters and Search objects on a real Active Directory domain. Each test has an OU of its own.
import { afterAll, beforeAll, expect, it } from 'vitest';
import { adminOn } from '../../harness/admin-command.js';
import { adminSite } from '../../harness/admin.js';
import { runCore, standardModel } from '../../harness/core.js';
import { ldifRecord, modify, rename } from '../../harness/ldif.js';
import { describeUnless } from '../../harness/outside.js';
import { attach, check } from '../../harness/platform-session.js';
import { BASE, SAMBA_MISSING, startSamba, unicodePwd, type Samba } from '../../harness/samba.js';
import { eventually } from '../../harness/wait.js';

const PASSWORD = 'Sample-pass-1';
/** From Microsoft's schema. */
const GUIDS = {
  employeeID: 'bf967962-0de6-11d0-a285-00aa003049e2',
  employeeType: 'a8df73f0-c5ea-11d1-bbcb-0080c76670c0',
  groupType: '9a9a021e-4a5b-11d1-a9c3-0000f80367c1',
};

function unit(ou: string) {
  const dn = `OU=${ou},${BASE}`;
  const dnOf = (name: string) => `CN=${name},${dn}`;
  const entry = (type: string, name: string, lines: string[]) =>
    ldifRecord(dnOf(name), `objectClass: ${type}`, `sAMAccountName: ${name}`, ...lines);
  return {
    dn,
    dnOf,
    ldif: ldifRecord(dn, 'objectClass: organizationalUnit'),
    user: (name: string, ...lines: string[]) => entry('user', name, ['userAccountControl: 544', ...lines]),
    group: (name: string, ...lines: string[]) => entry('group', name, lines),
  };
}

describeUnless(SAMBA_MISSING, 'on Active Directory', () => {
  let samba: Samba;
  beforeAll(async () => void (samba = await startSamba()), 600_000);
  afterAll(() => samba?.close());

  /** A site for one OU, changed by the `fanout admin` commands before its core starts. */
  async function start(dn: string, ldif: string[], ...commands: string[][]) {
    await samba.apply(ldif.join(''));
    const settings = { directory: { ...samba.settings, sweepSeconds: 0.01 }, deletePendingSeconds: 3600 };
    const made = await adminSite({ settings, setUp: (model) => standardModel(model, dn) });
    const admin = adminOn(made.site);
    for (const [line, ...more] of commands) await admin.text(line, ...more);
    const { core, connect } = await runCore(made.site, { web: false });
    await core.ready;
    const session = await connect();
    const receiver = await attach(session);
    const news = () => core.catchUp().then(receiver.news);
    return {
      ...{ ...made, ...admin, core, session, news },
      trawl: () => made.model.trawls.request('a test').then(news),
      exceptions: async () =>
        (await made.model.census.exceptions()).items.map(({ name, reason }) => `${reason} ${name}`),
      /** Polls until the change has brought just these events. */
      async expectAfter(change: string, expected: string[]) {
        await samba.apply(change);
        const seen: string[] = [];
        await eventually(async () => {
          seen.push(...(await news()));
          expect(seen.toSorted()).toEqual(expected.toSorted());
        });
      },
    };
  }

  /** Denies every user of the domain the attribute. Gives the function that undoes it. */
  async function hide(dn: string, attribute: keyof typeof GUIDS) {
    const before = await samba.tool('ldapsearch', [
      '-LLL',
      '-o',
      'ldif-wrap=no',
      '-s',
      'base',
      '-b',
      dn,
      'nTSecurityDescriptor',
    ]);
    await samba.sambaTool('dsacl', 'set', `--objectdn=${dn}`, `--sddl=(OD;;RP;${GUIDS[attribute]};;DU)`);
    const descriptor = /^nTSecurityDescriptor::.*/m.exec(before)![0];
    return () => samba.apply(ldifRecord(dn, 'changetype: modify', 'replace: nTSecurityDescriptor', descriptor));
  }

  it('takes an id that is hidden from the core as unknown, and one that is cleared as absent', async () => {
    const { dn, dnOf, ldif, user } = unit('ids');
    const { news, trawl, exceptions, session, text, expectAfter } = await start(
      dn,
      [
        ldif,
        user('marta.longname', 'employeeID: 4711', unicodePwd(PASSWORD)),
        user('ann', 'employeeID: ALEE'),
        user('bob'),
      ],
      ['sets change DEFAULT --user-attribute employeeID --user-prefix E'],
    );
    expect((await news()).sort()).toEqual(['addUser ALEE', 'addUser E4711', 'addUser bob']);

    const show = await hide(dnOf('marta.longname'), 'employeeID');
    expect(await trawl()).toEqual([]);
    expect(await exceptions()).toEqual(['unreadable E4711']);
    expect([await check(session, 'E4711', PASSWORD), await check(session, 'marta.longname', PASSWORD)]).toEqual([0, 2]);
    const preview = await text('sets change DEFAULT --no-user-fallback --dry-run');
    expect(preview).toMatch(/FOW035W The core's account cannot read employeeID[^]*Leaving DEFAULT:\n.*\n +bob .*\n\n/);

    await expect(text('directory check')).rejects.toThrow('FOD035E The directory fails: rules.');

    await show();
    expect([await trawl(), await exceptions()]).toEqual([[], []]);
    await expectAfter(modify(dnOf('ann'), 'delete', 'employeeID', 'ALEE'), ['renameUser ALEE ann']);
  });

  it('warns of just those naming attributes that a user can in fact write', async () => {
    const { dn, dnOf, ldif, user } = unit('rights');
    const { text, core } = await start(dn, [ldif, user('cy', unicodePwd(PASSWORD))]);
    const as = { dn: dnOf('cy'), password: PASSWORD };
    async function warnedAndWritten(attribute: string) {
      const warned = (await text(`sets change DEFAULT --user-attribute ${attribute} --dry-run`)).includes('FOW034W');
      const written = samba.tool('ldapmodify', [], modify(as.dn, 'replace', attribute, 'X'), as);
      return [attribute, warned, await written.then(Boolean, (error) => error.code !== 50 && Promise.reject(error))];
    }
    for (const attribute of ['info', 'wWWHomePage'])
      expect(await warnedAndWritten(attribute)).toEqual([attribute, true, true]);
    for (const attribute of ['employeeID', 'title'])
      expect(await warnedAndWritten(attribute)).toEqual([attribute, false, false]);
    await samba.sambaTool('dsacl', 'set', `--objectdn=${dn}`, `--sddl=(OA;CI;WP;${GUIDS.employeeID};;PS)`);
    expect(await warnedAndWritten('employeeID')).toEqual(['employeeID', true, true]);

    await text('sets change DEFAULT --user-attribute info --yes');
    expect(await text('directory check')).toMatch(/^warning +rules: Users can write their own info.*\n +Fix: Use an/m);
    expect(await text('searches change all --filter (info=MVS) --dry-run')).toMatch(
      /FOW034W .* put themselves in a set/,
    );
    expect(await text('sets change DEFAULT --user-attribute emplyeeID --dry-run')).toContain('FOW033W');
    const { id } = (await core.directory.readByDn(as.dn, []))!;
    const CONFIDENTIAL = 'mspkiroamingtimestamp';
    expect([...(await core.directory.queries.hidden([CONFIDENTIAL], [id]))]).toEqual([id]);
  });

  it('follows a filter in polls, also when only a group has changed', async () => {
    const { dn, dnOf, ldif, user, group } = unit('filters');
    const inChain = `(memberOf:1.2.840.113556.1.4.1941:=${dnOf('mvs')})`;
    const { news, trawl, exceptions, model, expectAfter } = await start(
      dn,
      [
        ...[ldif, user('di'), user('ed'), user('flo', 'employeeType: guest')],
        ...[group('team', `member: ${dnOf('di')}`, `member: ${dnOf('flo')}`), group('mvs', `member: ${dnOf('team')}`)],
      ],
      ['searches change all --filter', `(&(objectCategory=person)(!(employeeType=guest))${inChain})`],
    );
    expect(await news()).toEqual(['addUser di']);
    await expectAfter(modify(dnOf('team'), 'add', 'member', dnOf('ed')), ['addUser ed']);
    await expectAfter(modify(dnOf('ed'), 'add', 'employeeType', 'guest'), ['deletePendingUser ed']);
    await expectAfter(modify(dnOf('ed'), 'delete', 'employeeType', 'guest'), ['addUser ed']);
    await expectAfter(modify(dnOf('team'), 'delete', 'member', dnOf('di')), ['deletePendingUser di']);
    expect(await model.trawls.list()).toHaveLength(1);

    // The server now says that the guest matches.
    await hide(dnOf('flo'), 'employeeType');
    expect([await trawl(), await exceptions()]).toEqual([[], ['unreadable flo']]);
  });

  it('makes no role of a distribution group until it is mapped, nor takes a hidden type for one', async () => {
    const { dn, dnOf, ldif, group } = unit('lists');
    const { news, trawl, text, exceptions, expectAfter } = await start(dn, [
      ...[ldif, group('ops'), group('dev')],
      ...[group('Mainframe News', 'groupType: 2'), group('party', 'groupType: 8')],
    ]);
    expect([(await news()).sort(), await exceptions()]).toEqual([['addGroup dev', 'addGroup ops'], []]);
    await text('sets map DEFAULT', 'mainframe news', 'NEWS');
    expect(await news()).toEqual(['addGroup NEWS']);
    await expectAfter(modify(dnOf('dev'), 'replace', 'groupType', '2'), ['deletePendingGroup dev']);
    await hide(dnOf('ops'), 'groupType');
    expect([await trawl(), await exceptions()]).toEqual([[], ['unreadable ops']]);
  });

  it('looks a Search object up, and follows its OU, also while no core runs', async () => {
    const { dn, ldif, user, group, dnOf } = unit('before');
    const { site, model, core, text, news, expectAfter } = await start(dn, [
      ldif,
      user('gus'),
      user('hal'),
      group('g1'),
    ]);
    await news();
    await expect(text(`searches add typo --dn OU=befor,${BASE}`)).rejects.toMatchObject({
      id: 'FOW030E',
      mend: `${BASE} is there, and has no OU=befor.`,
    });
    await expect(text('searches change all --filter (emplyeeID=*)')).rejects.toThrow(/FOW031E .* emplyeeid/);
    expect(await text('searches add dotted --dn .before.example.org --filter (!(cn=hal))')).toMatch(
      /OU=before,DC=example,DC=org .*\nIt covers 1 user and 1 group\./,
    );
    await text(`searches add g1 --kind group --dn ${dnOf('g1')}`);
    await news();

    const moves = ['moveGroup g1', 'moveUser gus', 'moveUser hal'];
    await expectAfter(rename(dn, 'OU=after'), moves);
    await core.close();
    await samba.apply(rename(`OU=after,${BASE}`, 'OU=after', `OU=people,${BASE}`));
    const again = await runCore(site, { web: false });
    await again.core.ready;
    expect((await (await attach(await again.connect())).news()).sort()).toEqual(moves);
    const moved = `OU=after,OU=people,${BASE}`;
    expect((await model.searches.list()).map((search) => search.dn)).toEqual([moved, moved, `CN=g1,${moved}`]);
    expect((await model.trawls.list()).filter(({ state }) => state !== 'done')).toEqual([]);
  });
});
