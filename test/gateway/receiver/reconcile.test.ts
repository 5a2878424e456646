import { describe, expect, it } from 'vitest';
import { describeCommand } from '../../../src/acf2/model/cards.js';
import type { SnapshotSource } from '../../../src/acf2/model/snapshot.js';
import { loadText } from '../../../src/config/members/load.js';
import { decide, select } from '../../../src/gateway/ownership/decisions.js';
import { ownershipPolicy } from '../../../src/gateway/ownership/policy.js';
import { DirectoryPopulation } from '../../../src/gateway/receiver/reconcile/directory.js';
import type { Finding, FindingFacts } from '../../../src/gateway/receiver/reconcile/findings.js';
import { MENDABLE_KINDS, mendSteps } from '../../../src/gateway/receiver/reconcile/job.js';
import { compareWithHost } from '../../../src/gateway/receiver/reconcile/reconcile.js';
import { makePlatform } from '../../harness/applier.js';
import { addGroup, addUser, attributes, event, numbered, type Draft } from '../../harness/events.js';
import { zosmfHost } from '../../harness/zosmf/host.js';

const STATEMENTS = 'ACF2.MAP telephoneNumber PHONE\nAM.USER.EXCLUDE SYS*\nACF2.MODEL MODEL';
const user = (name: string, more: Partial<Draft> = {}) =>
  addUser(name, { groups: ['pay'], ...attributes({ telephonenumber: '100' }), ...more });
const POPULATION = [
  addGroup('pay'),
  user('ann'),
  user('bob'),
  user('cy', { groups: [] }),
  user('di', { disabled: true }),
];

function compare(host: SnapshotSource, drafts: Draft[], statements = STATEMENTS) {
  const { settings } = loadText(statements);
  const directory = new DirectoryPopulation();
  drafts.forEach((draft, index) => directory.add(numbered(draft, index + 1)));
  const options = { settings, policy: ownershipPolicy(settings, settings), host, signal: new AbortController().signal };
  return compareWithHost(options, async () => directory);
}

const brief = (findings: readonly FindingFacts[]) =>
  findings.map(({ kind, name, role, field }) => [kind, name, role, field].filter(Boolean).join(' '));

const job = (findings: readonly Finding[], choice = {}) =>
  mendSteps(findings, { kinds: MENDABLE_KINDS, suspend: [], delete: [], ...choice })
    .flatMap(({ commands }) => commands)
    .map(describeCommand);

async function embedded(population = POPULATION, statements = STATEMENTS) {
  const platform = makePlatform(statements);
  await platform.acf('INSERT MODEL', 'INSERT SYSJOB STC');
  await platform.send(...population);
  return { ...platform, store: platform.host.store };
}

async function remote() {
  const fixture = await zosmfHost({ statements: STATEMENTS });
  await fixture.acf2.acf('INSERT MODEL', 'INSERT SYSJOB STC', 'DELETE SECADM');
  await fixture.send(...POPULATION);
  return { ...fixture, acf: (...cards: string[]) => fixture.acf2.acf(...cards) };
}

describe.each([
  ['the embedded ACF2', embedded],
  ['a host behind z/OSMF', remote],
])('on %s', (_, open) => {
  it('finds nothing after a sync, then each planted difference, and leaves the links alone', async () => {
    const { host, acf } = await open();
    const before = (await compare(host, POPULATION)).report;
    expect([before.differences, before.unknown]).toEqual([[], []]);
    expect(brief(before.hostOwned)).toEqual(expect.arrayContaining(['host ASCLIENT', 'host MODEL', 'host SYSJOB']));

    await acf('INSERT OLD1 READALL', 'DELETE BOB', 'CHANGE DI NOSUSPEND', 'CHANGE ANN PHONE(200) TSO');
    await acf('SET X(ROL)', 'CHANGE PAY INCLUDE(CY GHOST) ADD', 'CHANGE PAY INCLUDE(ANN) DEL');
    const links = host.view.links('', 99);
    const { report, findings } = await compare(host, POPULATION);
    expect(brief(report.differences)).toEqual([
      ...['leaver DI', 'orphan OLD1', 'missing BOB', 'field ANN PHONE'],
      ...['extra-member CY PAY', 'extra-member GHOST PAY', 'missing-member ANN PAY'],
    ]);
    expect(report.differences[1]).toMatchObject({ lastAccess: 'never', privileges: ['READALL'], mendable: false });
    expect(report.differences[3]).toMatchObject({ onHost: '200', expected: '100' });
    expect(host.view.links('', 99)).toEqual(links);
    expect(job(findings)).toEqual([
      'CHANGE DI SUSPEND',
      'X(ROL): CHANGE PAY INCLUDE(CY) DEL',
      'X(ROL): CHANGE PAY INCLUDE(GHOST) DEL',
      expect.stringMatching(/^INSERT USING\(MODEL\) BOB .*PHONE\('100'\)/),
      "CHANGE ANN PHONE('100')",
      'X(ROL): CHANGE PAY INCLUDE(ANN) ADD',
    ]);
  });

  it('judges roles by effective membership, and touches no mask or EXCLUDE', async () => {
    const { host, acf } = await open();
    await acf('SET X(ROL)', 'CHANGE PAY INCLUDE(ANN) DEL', 'CHANGE PAY INCLUDE(AN- C-) EXCLUDE(BO-) ADD');
    const { report, findings } = await compare(host, POPULATION);
    expect(brief(report.differences)).toEqual(['extra-member CY PAY', 'missing-member BOB PAY']);
    expect(job(findings)).toEqual([]);
  });
});

it('counts the fields and bits that groups grant', async () => {
  const statements = `${STATEMENTS}\nACF2.GROUP.SET pay TSO`;
  const { host, acf } = await embedded(POPULATION, statements);
  await acf('CHANGE ANN NOTSO', 'CHANGE CY TSO');
  const bobLeft = POPULATION.map((draft) => (draft.name === 'bob' ? user('bob', { groups: [] }) : draft));
  const { findings } = await compare(host, bobLeft, statements);
  expect(job(findings)).toEqual(['X(ROL): CHANGE PAY INCLUDE(BOB) DEL', 'CHANGE ANN TSO', 'CHANGE BOB NOTSO']);
});

describe('ownership', () => {
  it('tells held, refused and not yet adopted records from orphans, and the job touches none', async () => {
    const { host, acf, send } = await embedded();
    await acf('INSERT OPS1 OPERATOR', 'INSERT OPS2 OPERATOR', 'INSERT NEW1', 'INSERT OLD1');
    await acf('SET X(ROL)', 'CHANGE PAY INCLUDE(OLD1 OPS1 SYSJOB) ADD', 'INSERT HR INCLUDE(OLD1) ROLE');
    const held = [user('ops1', { disabled: true, groups: [] }), user('ops2')];
    await send(...held);
    const [row] = select(host.view, 'refuse', { names: new Set(['OPS2']), matchesMask: () => false }).chosen;
    await host.changeState((view) => decide(view, 'refuse', row));
    const { report, findings } = await compare(host, [...POPULATION, ...held, user('new1'), addGroup('hr')]);
    expect(brief(report.differences)).toEqual([
      ...['orphan OLD1', 'unlinked HR', 'unlinked NEW1', 'unlinked OPS1'],
      ...['extra-member OLD1 PAY', 'extra-member OPS1 PAY'],
    ]);
    expect(brief(report.hostOwned)).toEqual(expect.arrayContaining(['host OPS2', 'host SYSJOB PAY']));
    expect(job(findings)).toEqual([]);
    expect(job(findings, { delete: ['old1'] })).toEqual([
      'X(ROL): CHANGE HR INCLUDE(OLD1) DEL',
      'X(ROL): CHANGE PAY INCLUDE(OLD1) DEL',
      'DELETE OLD1',
    ]);
    for (const name of ['OPS1', 'OPS2', 'ANN', 'MODEL', 'OLD-']) {
      expect(() => job(findings, { suspend: [name] })).toThrow('is not an orphan');
    }
  });

  it('only takes access away from a privileged logonid, and deletes no privileged orphan', async () => {
    const { host, acf } = await embedded();
    await acf('CHANGE ANN SECURITY PHONE(1)', 'CHANGE DI AUDIT NOSUSPEND', 'INSERT OLD1 NON-CNCL');
    await acf('SET X(ROL)', 'CHANGE PAY INCLUDE(ANN) DEL');
    const { report, findings } = await compare(host, POPULATION);
    expect(brief(report.differences)).toEqual([
      'leaver DI',
      'orphan OLD1',
      'field ANN PHONE',
      'missing-member ANN PAY',
    ]);
    expect(job(findings)).toEqual(['CHANGE DI SUSPEND']);
    expect(() => job(findings, { delete: ['OLD1'] })).toThrow('has NON-CNCL');
  });

  it('sees what the Receiver has yet to apply', async () => {
    const { host } = await embedded();
    const now = [addGroup('pay'), addGroup('hr'), user('anne', { object: 'ann' }), user('di'), user('too.long')];
    const { report, findings } = await compare(host, [...now, event('addToGroup', 'di', { group: 'hr' })]);
    expect(brief(report.differences)).toEqual([
      ...['leaver BOB', 'leaver CY', 'missing HR', 'missing TOO.LONG', 'renamed ANN', 'field DI SUSPEND'],
    ]);
    expect(job(findings, { kinds: ['missing'] })).toEqual(['X(ROL): INSERT HR INCLUDE(DI) ROLE']);
  });

  it('takes a cancelled or expired leaver for barred, and shows the last access of one who is not', async () => {
    const { host, acf, store } = await embedded();
    await acf('CHANGE ANN CANCEL', 'CHANGE BOB EXPIRE(01/01/01)');
    const cy = store.logonid('CY')!;
    store.putLogonid({ ...cy, fields: { ...cy.fields, 'ACC-DATE': '2026-01-02', 'ACC-TIME': '09:15' } });
    const { report } = await compare(host, [addGroup('pay')]);
    expect(report.differences).toMatchObject([{ kind: 'leaver', name: 'CY', lastAccess: '2026-01-02 09:15' }]);
  });
});

describe('what cannot be read is unknown, and never missing', () => {
  const DENIED = ['ACF99913 NOT AUTHORIZED'];

  it.each([
    ['a logonid', /^LIST (BOB|DI)$/, ['unknown BOB', 'unknown DI'], ['orphan OLD1']],
    ['the list of names', /^LIST LIKE/, ['unknown LIKE(-)', 'unknown PAY'], ['leaver DI', 'missing BOB']],
  ])('%s', async (_, refused, unknown, differences) => {
    const { host, acf, acf2 } = await remote();
    await acf('DELETE BOB', 'CHANGE DI NOSUSPEND', 'INSERT OLD1');
    acf2.intercept = (subcommand) => (refused.test(subcommand) ? DENIED : undefined);
    const changes = acf2.changes.length;
    const { report } = await compare(host, POPULATION);
    expect([brief(report.unknown), brief(report.differences)]).toEqual([unknown, differences]);
    expect(acf2.changes).toHaveLength(changes);
  });

  it('a listing that is cut short, and all that a failed job would have listed', async () => {
    const { host, standIn } = await remote();
    standIn.rewrite = (lines) => (lines.includes('LIST CY') ? lines.slice(0, lines.indexOf('LIST CY') + 3) : lines);
    const cut = (await compare(host, POPULATION)).report;
    expect(cut.differences).toEqual([]);
    expect(brief(cut.unknown).slice(0, 2)).toEqual(['unknown CY', 'unknown DI']);

    standIn.rewrite = (lines) => {
      if (lines.includes('SET TERSE')) standIn.failsWith = 'JCL ERROR';
      return lines;
    };
    const failed = (await compare(host, POPULATION)).report;
    expect(failed.differences).toEqual([]);
    expect(failed.unknown[0]).toMatchObject({ name: 'ANN', detail: expect.stringContaining('JCL ERROR') });
  });
});
