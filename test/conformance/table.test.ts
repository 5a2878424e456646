import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { htmlReport } from '../../src/conformance/reports/html.js';
import { jsonReport } from '../../src/conformance/reports/machine.js';
import { closingLines } from '../../src/conformance/reports/text.js';
import type { CaseResult, ConformanceRun } from '../../src/conformance/run/results.js';
import { nearAddresses, nearNames, nearNumbers, nearPasswords } from '../../src/conformance/table/near-misses.js';
import { TABLE_CASES } from '../../src/conformance/table/table.js';
import { NAME_SLIPS, SLIPS, TEXT_SLIPS } from '../system/conformance/reference/table-faults.js';
import { RULES } from '../system/conformance/support.js';

const pathsOf = (row: string) =>
  TABLE_CASES.filter(({ cell }) => cell!.row === row && !cell!.state).map(
    ({ cell }) => `${cell!.request}.${cell!.field}`,
  );

describe('the table', () => {
  it('tries near misses on every field that holds a password or a name', () => {
    expect(pathsOf('near-password')).toEqual([
      ...['CHECK_PASSWORD.password', 'CHANGE_PASSWORD.password', 'RESET_PASSWORD.adminPassword'],
      ...['LOGON.password', 'LOGON_NEW.password'],
    ]);
    expect(pathsOf('near-name')).toEqual([
      ...['CHECK_PASSWORD.user', 'CHANGE_PASSWORD.user', 'RESET_PASSWORD.user', 'RESET_PASSWORD.admin'],
      ...['GET_CONTEXT.user', 'LIST_EQUIVALENCES.user', 'SECURITY_EQUALS.user', 'LOGON.user', 'LOGON_NEW.user'],
    ]);
  });
});

describe('near misses', () => {
  const options = { seed: 3451, numRuns: 50 };

  it('of any password fool each careless comparison, and fit the wire', () => {
    fc.assert(
      fc.property(fc.stringMatching(/^[A-Z]{2}[2-9]{2}[a-z]{4,92}$/), (right) => {
        const misses = nearPasswords(right);
        expect(misses.filter((miss) => miss === right || miss === '' || miss.length > 100)).toEqual([]);
        expect(TEXT_SLIPS.filter((slip) => !misses.some((miss) => SLIPS[slip](miss, right)))).toEqual([]);
      }),
      options,
    );
  });

  it('of any name do so too, and none is that name in another case or with padding', () => {
    fc.assert(
      fc.property(fc.stringMatching(/^[A-Z]{2,64}$/), (right) => {
        const misses = nearNames(right);
        expect(misses.filter((miss) => miss.trimEnd().toUpperCase() === right && !miss.endsWith('\t'))).toEqual([]);
        expect(NAME_SLIPS.filter((slip) => !misses.some((miss) => SLIPS[slip](miss, right)))).toEqual([]);
      }),
      options,
    );
  });

  it('of a number include those that a narrow integer confuses with it', () => {
    expect(nearNumbers(2 ** 40 + 5)).toEqual(expect.arrayContaining([0, 5, 2 ** 40 + 2 ** 32 + 5, 2 ** 40 + 4]));
    expect(nearNumbers(5)).not.toContain(5);
  });

  it('of an address stay on loopback', () => {
    expect(nearAddresses('127.0.0.1')).toEqual(['127.1.0.1', '127.0.1.1', '127.0.0.2', '127.0.0.10']);
    expect([...nearAddresses('192.0.2.1'), ...nearAddresses('::1')]).toEqual([]);
  });
});

it('each report shows which paths of a rule were met, broken and not judged', () => {
  const result = (id: string, more: Partial<CaseResult> = {}): CaseResult => {
    const { title, rules, cell } = TABLE_CASES.find((one) => one.id === id)!;
    return { id, title, requirements: rules, cell, verdict: 'pass', ms: 1, exchange: [], ...more };
  };
  const failure = { rule: 'AUT-14', allowed: 'code 0', arrived: 'code 1' };
  const run: ConformanceRun = {
    ...{ role: 'gateway', target: 'a gateway', started: new Date(0), ms: 1, seed: 1, problems: [], rules: RULES },
    again: ({ id }) => id,
    results: [
      result('table.new-password-change-password'),
      result('table.new-password-reset-password', { verdict: 'fail', failure }),
    ],
  };
  const row = JSON.parse(jsonReport(run)).table.find(({ row }: { row: string }) => row === 'new-password');
  expect(row.paths).toMatchObject([
    { path: 'CHANGE_PASSWORD.newPassword', rule: 'AUT-11', status: 'met' },
    { path: 'RESET_PASSWORD.newPassword', rule: 'AUT-14', status: 'broken' },
    { path: 'LOGON_NEW.newPassword', rule: 'GWY-10', status: 'not-run' },
  ]);
  expect(htmlReport(run)).toMatch(/class="chip broken"[^>]*>RESET_PASSWORD.newPassword</);
  expect(closingLines(run).join('\n')).toMatch(/Rules by path: 1 of \d+ paths met, 1 broken, \d+ not judged\./);
});
