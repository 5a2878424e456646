// An administrator's first days with a large host, by commands alone. FANOUT_LOGONIDS=200 makes it quick.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { roleSetting } from '../../../../src/acf2/model/sysids.js';
import { eventually } from '../../../harness/wait.js';
import { endJobsAtOnce, largeSite, logonidOf } from '../../../harness/zosmf/large-site.js';

const LOGONIDS = Number(process.env.FANOUT_LOGONIDS ?? 20_000);
// The first 50 are in G0, and the next 50 in G1.
const [REFUSED, APPROVED, HELD, DROPPED] = [1, 2, 3, 4].map(logonidOf);
const UNGRANTED = logonidOf(60);

it.for([
  { logonids: LOGONIDS, sysid: undefined },
  { logonids: 200, sysid: 'SYSB' },
])(
  'goes from first contact to a sync and its undo, with $logonids logonids, SYSID $sysid',
  { timeout: 900_000 },
  async ({ logonids, sysid }) => {
    // Two Full Syncs of them all would take minutes, so most are the host's own. The benchmark has 20,000 linked ones.
    const users = Math.max(200, Math.floor(logonids / 10));
    const hosts = Array.from({ length: logonids - users }, (_, index) => `SYS${String(index).padStart(5, '0')}`);
    const [JOINED, LEAVER, RETITLED, DELETED] = [120, users - 30, users - 20, users - 1].map(logonidOf);
    const statements = ['ACF2.MODEL MODEL', 'AM.USER.EXCLUDE SYS*', 'ACF2.GROUP.SET G1 TSO'];
    const { standIn, fanout, folder } = await largeSite(users, statements, sysid);
    const { acf2 } = standIn;
    const json = async (...args: string[]) => JSON.parse((await fanout(...args, '--json').done).stdout);
    endJobsAtOnce(standIn);
    acf2.fill({ logonids: Object.fromEntries(hosts.map((name) => [name, { JOB: true }])) });
    // Another system's role of the same name is no concern of this platform's.
    acf2.fill({ roles: { 'G0/FAR': [JOINED] } });
    await acf2.acf('INSERT MODEL', 'INSERT SYSJOB STC', `CHANGE ${APPROVED} NAME('MARY OTHER')`);
    await acf2.acf(`CHANGE ${REFUSED} NAME('NIGHT SHIFT')`, `CHANGE ${HELD} NAME('JOHN OTHER')`);

    // First contact only reads, and the first sync adopts every plain record as it is.
    await fanout('host', 'check').succeeds();
    await fanout('receiver', '-f').succeeds();
    expect(acf2.changes).toEqual([]);
    const held = (await fanout('links', '--held').succeeds()).match(/^held +logonid +\w+/gm);
    expect(held?.map((line) => line.slice(-8))).toEqual([REFUSED, APPROVED, HELD]);
    await fanout('links', 'adopt', APPROVED).succeeds();
    await fanout('links', 'refuse', REFUSED).succeeds();
    await fanout('receiver', '-r').succeeds();
    expect(acf2.fields(APPROVED)?.NAME).toBe(`Sample ${APPROVED}`);

    // Drift, on both sides.
    acf2.fill({ logonids: { OLD1: { NAME: '=1+1', SECURITY: true, 'ACC-DATE': '2019-05-21', 'ACC-TIME': '07:00' } } });
    await acf2.acf(
      'INSERT OLD2 SUSPEND',
      `DELETE ${DELETED}`,
      `CHANGE ${RETITLED} NAME(X)`,
      `CHANGE ${UNGRANTED} NOTSO`,
    );
    await acf2.acf(
      `SET ${roleSetting(sysid)}`,
      `CHANGE G0 INCLUDE(${DROPPED}) DEL`,
      `CHANGE G1 INCLUDE(${JOINED}) ADD`,
    );
    acf2.newxref();
    await fanout('admin', 'directory', 'disable', LEAVER).succeeds();
    await eventually(async () => expect((await json('admin', 'status')).platforms[0].backlog).toBe(1));

    const csv = join(folder, 'report.csv');
    const reconcile = async () => {
      const changes = acf2.changes.length;
      const { status, stdout } = await fanout('reconcile', '--json', '--csv', csv).done;
      expect([status, acf2.changes.length]).toEqual([1, changes]);
      return JSON.parse(stdout);
    };
    const brief = (findings) =>
      findings.map((each) => [each.kind, each.name, each.role ?? each.field].join(' ').trim());
    const planted = [
      ...[`leaver ${LEAVER}`, 'orphan OLD1', 'orphan OLD2', `missing ${DELETED}`, `unlinked ${HELD}`],
      ...[
        `field ${UNGRANTED} TSO`,
        `field ${RETITLED} NAME`,
        `extra-member ${JOINED} G1`,
        `missing-member ${DROPPED} G0`,
      ],
    ];
    const report = await reconcile();
    expect(brief(report.differences)).toEqual(planted);
    expect(report).toMatchObject({ compared: { users: users, logonids: users + hosts.length + 5 }, unknown: [] });
    expect(report.hostOwned.map(({ name }) => name)).toEqual([
      'ASCLIENT',
      'FANSVC',
      'MODEL',
      ...hosts,
      'SYSJOB',
      REFUSED,
    ]);
    expect(readFileSync(csv, 'utf8')).toContain(`"OLD1","'=1+1",,,,,,"2019-05-21 07:00","SECURITY"`);

    // A sync mends what is the directory's to mend, and nothing else.
    const state = () => ({
      suspended: acf2.fields(LEAVER)?.SUSPEND === true,
      exists: acf2.fields(DELETED) !== undefined,
      name: acf2.fields(RETITLED)?.NAME,
      tso: acf2.fields(UNGRANTED)?.TSO === true,
      roles: acf2.rolesInForceOf(DROPPED, sysid),
    });
    const drifted = { suspended: false, exists: false, name: 'X', tso: false, roles: [] };
    expect(state()).toEqual(drifted);
    const first = (await json('changes')).changes.at(-1).number + 1;
    acf2.changes.length = 0;
    await fanout('receiver', '-f').succeeds();
    expect(state()).toEqual({ suspended: true, exists: true, name: `Sample ${RETITLED}`, tso: true, roles: ['G0'] });
    const touched = new Set(acf2.changes.map((subcommand) => /U\d{7}/.exec(subcommand)?.[0]));
    expect(touched).toEqual(new Set([LEAVER, DELETED, RETITLED, UNGRANTED, DROPPED]));

    // Its undo brings back every difference, and no other.
    const undo = join(folder, 'undo.jcl');
    await fanout('changes', '--first', `${first}`, '--undo', undo).succeeds();
    await acf2.run(readFileSync(undo, 'utf8').trimEnd().split('\n'));
    expect([state(), acf2.errors]).toEqual([drifted, []]);
    expect([DROPPED, JOINED].map((name) => acf2.rolesInForceOf(name, 'FAR'))).toEqual([[], ['G0']]);
    const again = await reconcile();
    expect([brief(again.differences), again.unknown]).toEqual([planted, []]);
  },
);
