import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { searchAuditLog } from '../../../src/core/admin/audit/audit-log.js';
import { exportEntries } from '../../../src/core/admin/audit/export.js';
import { readAuditFilter, type TypedAuditFilter } from '../../../src/core/admin/audit/filter.js';
import { adminSite } from '../../harness/admin.js';
import { scratch } from '../../harness/scratch.js';

const NOW = Date.parse('2030-01-31T12:00Z');
const ENTRIES = [
  { id: 'AUDA003I', msg: 'Check password', platform: 'SYSA', user: 'BOB', code: 0, expired: true },
  {
    id: 'FOC140I',
    msg: 'Logon',
    platform: 'SYSA',
    user: 'BOB',
    code: 22,
    message: 'ACF01017',
    at: '2030-01-30T09:00:00Z',
  },
  { id: 'FOC140I', msg: 'Logon', platform: 'SYSAB', user: 'BOBBY', code: 0, fallback: true },
  { id: 'FOC140I', msg: 'Logon', platform: 'SYSA', user: '=1+1', code: 3, reason: 'it is dark' },
  { id: 'FOG030I', msg: 'System entry', subject: 'bob', result: 'AS_REVOKED', message: 'FOA002E' },
  { id: 'FOW163I', msg: 'Disabled the directory user bob.lee', actor: 'root' },
  { id: 'FOW163I', msg: 'Disabled the directory user uid=bob,o=acme', actor: 'root' },
];

function trail() {
  const path = join(scratch(), 'audit.log');
  const lines = ENTRIES.map((entry, seq) => JSON.stringify({ time: '2030-01-31T11:00:00.000Z', ...entry, seq }));
  writeFileSync(path, `${lines.join('\n')}\n`);
  return (typed: TypedAuditFilter) => searchAuditLog(path, readAuditFilter(typed, NOW));
}

it.each<[TypedAuditFilter, number[]]>([
  [{ user: 'Bob' }, [6, 4, 1, 0]],
  [{ text: 'bob' }, [6, 5, 4, 2, 1, 0]],
  [{ platform: 'sysa' }, [3, 1, 0]],
  [{ outcome: 'allowed' }, [2]],
  [{ outcome: 'refused' }, [4, 3, 1]],
  [{ outcome: 'unavailable' }, [3]],
  [{ outcome: 'fallback' }, [2]],
  [{ until: '2030-01-30' }, [1]],
  [{ since: '2h', user: 'bob' }, [6, 4, 0]],
  [{ since: '2030-01-30 09:00', until: '2030-01-30T10:00+01:00' }, [1]],
  [{ since: '30m' }, []],
])('selects %j', async (typed, wanted) => {
  expect((await trail()(typed)).items.map(({ fields }) => fields.seq)).toEqual(wanted);
});

it('gives outcomes in words, and exports text as text', async () => {
  const page = await trail()({});
  expect(page.items.flatMap(({ outcome }) => outcome ?? []).reverse()).toEqual([
    'Password right, but expired',
    'Refused: the password has expired',
    'Allowed by the stored password, in an outage',
    'Refused: it is dark',
    'Refused: the logonid is suspended',
  ]);
  const { csv } = await exportEntries(() => Promise.resolve(page));
  expect(csv).toContain(`"2030-01-31 11:00:00","FOC140I","Logon","SYSA","'=1+1","Refused: it is dark"`);
});

it.each<TypedAuditFilter>([
  { since: '2030-02-30' },
  { until: 'noon' },
  { since: '1h', until: '2h' },
  { outcome: 'fine' },
])('refuses %j', (typed) => {
  expect(() => readAuditFilter(typed, NOW)).toThrow(/^FOW211E/);
});

it("pages through one user's changes among those of similar names", async () => {
  const { admin } = await adminSite();
  for (const name of ['bob', 'bobby', 'bobby', 'bobby', 'bob', 'bobby'])
    await admin.changes.note('FOW164I', `Unlocked ${name}`);
  const first = await admin.searchChanges({ user: 'BOB', limit: 1 });
  const second = await admin.searchChanges({ user: 'BOB', limit: 1, after: first.next! });
  expect([first, second]).toMatchObject([
    { items: [{ text: 'Unlocked bob' }] },
    { items: [{ text: 'Unlocked bob' }], next: null },
  ]);
});
