import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ASSUMPTIONS } from '../../../src/acf2/check/assumptions.js';
import { checkHost } from '../../../src/acf2/check/check-host.js';
import type { HostCheckReport } from '../../../src/acf2/check/findings.js';
import { answersIn, checkCards } from '../../../src/acf2/check/listing-job.js';
import { judgeSettings } from '../../../src/acf2/check/host-settings.js';
import { judgeLayouts } from '../../../src/acf2/check/layouts.js';
import { reportLines } from '../../../src/acf2/check/report.js';
import { addUser } from '../../harness/events.js';
import { checkedOptions, printedByHost } from '../../harness/zosmf/printed.js';
import { zosmfHostOnVirtualTime } from '../../harness/zosmf/host.js';

const named = ({ findings }: HostCheckReport, wanted: string) =>
  findings.filter(({ status }) => status === wanted).map(({ name }) => name);

it('has the assumptions that the docs list', () => {
  const [, section] = /## What is assumed\n(.*?)(?:\n## |$)/s.exec(readFileSync('docs/reference/zosmf.md', 'utf8'))!;
  const listed = [...section!.matchAll(/^- (?:`([\w-]+)`: )?(.*)/gm)].map(([, name, text]) => name ?? text);
  expect(listed.sort()).toEqual(Object.keys(ASSUMPTIONS).sort());
});

describe('a check of the stand-in', () => {
  it('confirms all that a listing can show, and only lists', async () => {
    const { standIn, acf2, options, path } = await zosmfHostOnVirtualTime();
    await acf2.acf("INSERT MODEL NAME('A MODEL') TSO", 'SET X(ROL)', 'INSERT PAY INCLUDE(ANN) ROLE');
    await acf2.acf('SET PROFILE(GROUP) DIV(OMVS)', 'INSERT PAY GID(7)');
    const report = await checkHost({ ...options, model: 'MODEL' }, path);
    const untried = Object.entries(ASSUMPTIONS).flatMap(([name, one]) => ('untried' in one ? name : []));
    expect(named(report, 'contradicted')).toEqual([]);
    expect(named(report, 'not tried').sort()).toEqual([...untried, 'code-page'].sort());
    const [{ cards }] = standIn.submitted as [(typeof standIn.submitted)[number]];
    const sent = cards.slice(cards.indexOf('ACF') + 1, -1);
    expect(sent).toEqual([...report.cards, 'END']);
    expect(sent.filter((card) => !/^ *(SET|LIST|SHOW|END)\b/.test(card))).toEqual([]);
    expect([standIn.submitted.length, standIn.jobs, acf2.changes, standIn.tokens.size]).toEqual([1, [], [], 0]);
    expect(reportLines(report).join('\n')).toMatch(/\| +MODEL .* A MODEL\n(.*\n)* +Read as: NAME\(A MODEL\)/);
  });

  it.each([
    ['submit', 'job'],
    ['find', 'jobs-service'],
    ['login', 'token'],
    ['purge', 'purge'],
  ])('blames a 403 for %s on %s alone', async (refused, name) => {
    const { standIn, options } = await zosmfHostOnVirtualTime();
    standIn.meddle = ({ kind }, serve) => (kind === refused ? { status: 403, body: '' } : serve());
    expect(named(await checkHost(options), 'contradicted')).toEqual([name]);
  });

  it('sends nothing to a host whose certificate does not verify', async () => {
    const { standIn, options } = await zosmfHostOnVirtualTime({ ca: undefined });
    const report = await checkHost(options);
    expect([named(report, 'contradicted'), named(report, 'confirmed')]).toEqual([['connection'], []]);
    expect(standIn.requests).toEqual([]);
  });

  it('tries a wrong password once, and not at all if the site has', async () => {
    const { standIn, options, path, send } = await zosmfHostOnVirtualTime();
    standIn.servicePassword = 'Another phrase';
    expect(named(await checkHost(options, path), 'contradicted')).toEqual(['sign-on']);
    expect(standIn.requests).toHaveLength(1);
    await expect(send(addUser('ANN'))).rejects.toThrow('FOZ010E');
    expect(named(await checkHost(options, path), 'contradicted')).toEqual(['sign-on']);
    expect(standIn.requests).toHaveLength(2);
  });

  it('shows the cause of a JCL error, and leaves no job', async () => {
    const { standIn, options } = await zosmfHostOnVirtualTime();
    standIn.failsWith = 'JCL ERROR';
    standIn.meddle = ({ kind }, serve) =>
      kind === 'records' ? { status: 200, body: '  1 IEF638I SPECIFIED NUMERIC EXCEEDS MAXIMUM\n' } : serve();
    const report = await checkHost(options);
    expect(reportLines(report).join('\n')).toMatch(/CONTRADICTED +job: .*\n.*\n.*JCL ERROR.*IEF638I SPECIFIED/);
    expect(standIn.jobs).toEqual([]);
  });
});

describe('output that is laid out by hand', () => {
  const judged = (from: string | RegExp = '', to = '', changes = {}) => {
    const options = { ...checkedOptions(), ...changes };
    const output = printedByHost(checkCards(options)).join('\n').replace(from, to).split('\n');
    const answers = answersIn(output, options);
    return { ...judgeLayouts(output, answers, options), ...judgeSettings(answers, options) };
  };
  const contradictions = (...given: Parameters<typeof judged>) =>
    Object.entries(judged(...given)).flatMap(([name, { status }]) => (status === 'contradicted' ? name : []));

  it('confirms everything', () => {
    expect(Object.entries(judged()).filter(([, { status }]) => status !== 'confirmed')).toEqual([]);
  });

  it.each([
    ['echo', /^(SET|LIST) .*/gm, ''],
    ['continuation', 'LIST  LIST\n', 'LIST +\nACF00001 INVALID OPERAND\n  LIST\n'],
    ['not-found', /ACF02010/g, 'ACF02011'],
    ['authority', 'ACCOUNT ', ''],
    ['logonid-header', '  MIRA HOLT', 'MIRA HOLT'],
    ['logonid-layout', '  PRIVILEGES           ACCOUNT', 'PAGE 2, 10:30\n  PRIVILEGES           ACCOUNT'],
    ['profile-layout', / +HOME/, 'HOME'],
    ['role-layout', / +INCLUDE/, 'INCLUDE'],
    ['sysid', 'SYSB / FAR', '******** / FAR'],
    ['date-order', 'DATE(MDY)', 'DATE(DMY)'],
    ['date-order', 'ACC-DATE(01/22/26)', 'ACC-DATE(22/01/26)'],
    ['pswdreq', 'NOPSWDREQ', 'PSWDREQ'],
    ['mixed-case', 'PSWDMIXD', 'NOPSWDMIXD'],
    ['phrases', 'ALLOW', 'NOALLOW'],
    ['model', /(?<=LIST MODEL\n)[^]*?(?=\n LID)/, 'ACF02010 RECORD(S) NOT FOUND'],
  ])('contradicts %s', (name, from, to) => {
    expect(contradictions(from, to)).toEqual([name]);
  });

  it('asks nothing of passwords that are not sent', () => {
    expect(contradictions(/PSWDMIXD|ALLOW/g, 'NO$&', { sendPasswords: false })).toEqual([]);
  });

  it('takes the date order from the dates only where they leave no choice', () => {
    expect(judged('DATE(MDY)', '')['date-order']!.status).toBe('confirmed');
    expect(judged(/DATE\(MDY\)|(?<=01\/)2(?=2\/26)/g, '')['date-order']!.status).toBe('not tried');
  });
});
