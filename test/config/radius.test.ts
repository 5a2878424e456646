import { expect, it } from 'vitest';
import { canonicalForm } from '../../src/config/members/canonical.js';
import { errorOf, lineNotices, settingsOf } from '../harness/config-members.js';

it('RADIUS statements with one name add up, and show their defaults', () => {
  const lines = [
    'RADIUS ::1',
    'RADIUS.TLS ::1',
    'RADIUS.CLIENT a ADDRESS ::1',
    'radius.client A secretfile "My file" tls',
  ];
  expect(canonicalForm(settingsOf(...lines)).filter((line) => line.startsWith('RADIUS'))).toEqual([
    'RADIUS ::1 PORT 1812',
    'RADIUS.TLS ::1 PORT 2083',
    ...['ADDRESS ::1', 'SECRETFILE "My file"', 'MESSAGEAUTH REQUIRED', 'TLS', 'MAXCONN 256'].map(
      (o) => `RADIUS.CLIENT A ${o}`,
    ),
  ]);
  expect(lineNotices(...lines)).toEqual([]);
});

it.each([
  ['A SECRETFILE s', 'gives RADIUS client A an ADDRESS'],
  ['A ADDRESS ::1', 'gives RADIUS client A a SECRETFILE, or TLS'],
  ['A ADDRESS ::1 TLS PREVIOUSSECRETFILE s UNTIL 2030-01-01', 'gives RADIUS client A a SECRETFILE.'],
  ['A PREVIOUSSECRETFILE s', 'UNTIL must follow'],
  ['ADDRESS ::1', 'lacks the name'],
  ['A ADDRESS host.example.com', 'must be an IPv4 or IPv6 address'],
  ['B SECRETFILE other', 'has another value in line 1'],
  ['A ADDRESS 192.0.2.7/24 SECRETFILE s', 'B and A both have the address'],
  ['A ADDRESS ::ffff:192.0.2.0/120 SECRETFILE s', 'B and A both have the address'],
])('RADIUS.CLIENT %s is an error', (operands, text) => {
  expect(errorOf('RADIUS.CLIENT B ADDRESS 192.0.2.0/24 SECRETFILE s', `RADIUS.CLIENT ${operands}`).message).toContain(
    text,
  );
});

it('a secret that is written in the member is not repeated', () => {
  expect(errorOf('RADIUS.CLIENT A ADDRESS ::1 SECRET hunter2').message).not.toContain('hunter2');
});

it.each(['RADIUS ::1', 'RADIUS.TLS ::1', 'RADIUS.CLIENT A ADDRESS ::1 TLS'])('%s alone gets a warning', (line) => {
  expect(lineNotices(line)).toMatchObject([{ id: 'FOM014W' }]);
});
