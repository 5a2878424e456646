// Filters, hidden attributes and moving containers on OpenLDAP and 389 Directory Server.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import type { UserDirectory } from '../../../src/core/directory/model/directory.js';
import { parseFilter } from '../../../src/core/directory/model/filter.js';
import { formatLdifEntry } from '../../../src/core/directory/ldif/writer.js';
import { aci, DS389_PROGRAMS, startDs389 } from '../../harness/389-ds.js';
import { adminOn } from '../../harness/admin-command.js';
import { adminSite } from '../../harness/admin.js';
import { runCore, standardModel } from '../../harness/core.js';
import { openEmbeddedDirectory } from '../../harness/directory.js';
import { ldifRecord, modify, rename } from '../../harness/ldif.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { attach } from '../../harness/platform-session.js';
import { scratch } from '../../harness/scratch.js';
import { BASE, PEOPLE, SERVICE, SLAPD_PROGRAMS, startSlapd } from '../../harness/slapd.js';
import { eventually } from '../../harness/wait.js';

const STAFF = `ou=staff,${BASE}`;
const person = (uid: string, container: string, more = {}) =>
  formatLdifEntry(`uid=${uid},${container}`, { objectClass: 'inetOrgPerson', uid, cn: uid, sn: uid, ...more });

const FOR_FILTERS = [
  person('ann', PEOPLE, { cn: ['Ann Lee', 'Annie'], title: 'Staff', manager: `uid=bob,${PEOPLE}` }),
  person('bob', PEOPLE, { cn: 'Bob (the) * Lučić', title: 'staff  member' }),
  person('cy', PEOPLE, { cn: 'Leeann' }),
].join('');
const FILTERS = [
  ...['(title=STAFF)', '(title=staff member)', '(title=*)', '(!(title=staff))', '(|(uid=cy)(&(title=s*)(cn=a*)))'],
  ...['(cn=*lee)', '(cn=*lee*)', '(cn=ann *)', '(cn=a*n*e)', '(cn=lee*eann)', '(cn=*\\28the\\29 \\2a*)'],
  ...['(cn=*lu\\c4\\8di\\c4\\87)', '(manager=UID=Bob, OU=people, DC=example, DC=org)', '(&(uid=a*)(ou:dn:=people))'],
];

const SERVERS = {
  OpenLDAP: {
    programs: SLAPD_PROGRAMS,
    start: (ldif: string) =>
      startSlapd({ ldif, access: `access to filter=(roomNumber=secret) attrs=employeeNumber,employeeType by * none` }),
    hide: (dn: string) => modify(dn, 'add', 'roomNumber', 'secret'),
  },
  '389 Directory Server': {
    programs: DS389_PROGRAMS,
    start: (ldif: string) => startDs389({ ldif }),
    hide: (dn: string) =>
      ldifRecord(dn, 'changetype: modify', 'add: aci', aci('employeeNumber || employeeType', 'deny (all)', SERVICE.dn)),
  },
};

for (const [name, { programs, start, hide }] of Object.entries(SERVERS)) {
  describeWithPrograms(programs, `on ${name}`, () => {
    let server: Awaited<ReturnType<typeof start>>;
    const staff = ['di', 'ed'].map((uid) => person(uid, STAFF, { employeeType: 'staff', employeeNumber: `X${uid}` }));
    const ldif = [FOR_FILTERS, ldifRecord(STAFF, 'objectClass: organizationalUnit', 'ou: staff'), ...staff].join('');
    beforeAll(async () => void (server = await start(ldif)));
    afterAll(() => server?.close());

    async function startSite(dn: string, ...commands: string[]) {
      const settings = { directory: { ...server.settings, sweepSeconds: 0.01 }, deletePendingSeconds: 3600 };
      const made = await adminSite({ settings, setUp: (model) => standardModel(model, dn) });
      const { text } = adminOn(made.site);
      for (const command of commands) await text(command);
      const running = await runCore(made.site, { web: false });
      await running.core.ready;
      return { ...made, ...running, text };
    }

    it('a filter finds what ldapsearch finds, and so does the embedded directory', async () => {
      const { core } = await startSite(PEOPLE);
      const embedded = openEmbeddedDirectory(join(scratch(), 'directory.db'));
      onTestFinished(() => embedded.close());
      await embedded.manager.importLdif(FOR_FILTERS);
      async function found(directory: UserDirectory, filter: string) {
        const ids = [...(await directory.queries.matching(parseFilter(filter)))];
        const entries = await Promise.all(ids.map((id) => directory.readById(id, [])));
        return entries.flatMap((entry) => (entry!.dn.endsWith(PEOPLE) ? [entry!.name] : [])).sort();
      }
      for (const filter of FILTERS) {
        const listing = await server.tool('ldapsearch', ['-LLL', '-s', 'one', '-b', PEOPLE, filter, 'uid']);
        const expected = [...listing.matchAll(/^uid: (.*)/gm)].map(([, uid]) => uid).sort();
        expect([await found(core.directory, filter), await found(embedded, filter)], filter).toEqual([
          expected,
          expected,
        ]);
      }
    });

    it('a naming attribute that the server does not know is absent, with a warning', async () => {
      const { text, model } = await startSite(PEOPLE, 'sets change DEFAULT --naming-attribute mvsId');
      expect((await model.status()).sets).toMatchObject([{ users: 3, exceptions: 0 }]);
      expect(await text('sets change DEFAULT --search all')).toContain('FOW033W');
      expect(await text('sets change DEFAULT --user-attribute mobile --dry-run')).toContain(
        'FOW034W Directories often',
      );
      await expect(text('searches change all --filter (mvsId=*)')).rejects.toThrow('FOW031E');
    });

    it('a user leaves by a filter, stays when attributes are hidden, and moves with the container', async () => {
      const { core, connect, model } = await startSite(
        STAFF,
        'searches change all --filter (employeeType=staff)',
        'sets change DEFAULT --user-attribute employeeNumber',
      );
      const receiver = await attach(await connect());
      expect((await receiver.news()).sort()).toEqual(['addUser Xdi', 'addUser Xed']);
      const seen: string[] = [];
      async function expectAfter(change: string, ...expected: string[]) {
        await server.apply(change);
        await eventually(async () => {
          seen.push(...(await core.catchUp().then(receiver.news)));
          expect(seen.toSorted()).toEqual(expected);
        });
        seen.length = 0;
      }
      await expectAfter(modify(`uid=di,${STAFF}`, 'replace', 'employeeType', 'retired'), 'deletePendingUser Xdi');
      await expectAfter(modify(`uid=di,${STAFF}`, 'replace', 'employeeType', 'staff'), 'addUser Xdi');
      await expectAfter(rename(STAFF, 'ou=crew'), 'moveUser Xdi', 'moveUser Xed');
      await server.apply(hide(`uid=ed,ou=crew,${BASE}`));
      await model.trawls.request('a test');
      expect(await core.catchUp().then(receiver.news)).toEqual([]);
      expect((await model.census.exceptions()).items).toMatchObject([{ name: 'Xed', reason: 'unreadable' }]);
    });
  });
}
