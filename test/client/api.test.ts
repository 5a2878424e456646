// The package's export, through a real gateway and a real core.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import * as api from '../../src/client/index.js';
import { formatKey } from '../../src/protocol/keys.js';
import { freePorts } from '../../src/support/ports.js';
import { loadCredentials } from '../../src/transport/credentials.js';
import { pki } from '../harness/pki.js';
import { runningSite } from '../harness/running-site.js';
import { startStandInCore } from '../harness/stand-in-core.js';

const { site, port, key } = await runningSite({ samplePassword: (name) => `${name} first` });
const files = site.credentials('client');
const options = {
  servers: [{ host: '127.0.0.1', port: port + 1 }],
  tls: { ca: readFileSync(files.ca), cert: readFileSync(files.cert), key: readFileSync(files.key) },
  key: formatKey(key),
};
const client = api.openClient(options);
const nameOf = async (call: Promise<api.Result>) => (await call).name;
const person = (uid: string) => `.${uid}.people.example.com`;

/** One call on a client of its own. */
async function once<T>(changes: Partial<api.ClientOptions>, call: (client: api.Client) => Promise<T>) {
  const other = api.openClient({ ...options, ...changes });
  return call(other).finally(() => other.close());
}

describe('a gateway whose holder is named', () => {
  it.each([
    ['sysa', { name: 'AS_OK' }],
    ['SYSB', { name: 'AS_NOAGENT', reason: expect.stringContaining('names SYSA, not SYSB') }],
  ])('must have that name: %s', async (holder, result) => {
    const servers = [{ ...options.servers[0], holder }];
    expect(await once({ servers }, (other) => other.getContext('alice'))).toMatchObject(result);
  });
});

describe('passwords', () => {
  it.each([
    ['alice', 'ALICE first', 'AS_OK'],
    ['alice', 'alice first', 'AS_NO'],
    ['nobody', 'x', 'AS_NOUSER'],
    ['dave', 'DAVE first', 'AS_REVOKED'],
    ['erin', 'ERIN first', 'AS_INTRUDER'],
    ['', 'x', 'AS_INVALIDARGS'],
    ['alice', 'x'.repeat(101), 'AS_INVALIDARGS'],
    ['alice', '密码', 'AS_INVALIDARGS'],
    ['alice', undefined as never, 'AS_INVALIDARGS'],
  ])('check of "%s" with "%s" gives %s', async (user, password, name) => {
    expect(await client.checkPassword(user, password)).toMatchObject({ name, ok: name === 'AS_OK' });
  });

  it('tells of expiry, before and after a change', async () => {
    expect(await client.checkPassword('carol', 'CAROL first')).toMatchObject({ code: 0, expiresIn: 0, expired: true });
    expect(await client.checkPassword('carol', 'not hers')).toMatchObject({ code: 1, expired: false });
    expect(await nameOf(client.changePassword('carol', 'wrong', 'CAROL second'))).toBe('AS_NO');
    expect(await nameOf(client.changePassword('carol', 'CAROL first', 'ab'))).toBe('AS_PASSTOOSHORT');
    expect(await nameOf(client.changePassword('carol', 'CAROL first', 'CAROL second'))).toBe('AS_OK');
    expect(await nameOf(client.changePassword('carol', 'CAROL second', 'CAROL first'))).toBe('AS_PASSDUPLICATE');
    const { expiresIn, interval, expired } = await client.checkPassword('carol', 'CAROL second');
    expect(expired).toBe(false);
    expect(api.days(interval)).toBe(90);
    expect([89, 90]).toContain(api.days(expiresIn));
  });

  it('is reset by an administrator only', async () => {
    const reset = (admin: string, user = 'bob') =>
      nameOf(client.resetPassword({ admin, adminPassword: `${admin} first`, user, newPassword: 'BOB given' }));
    expect(await reset('ALICE')).toBe('AS_INSUFFICIENTRIGHTS');
    expect(await reset('HELPDESK', 'nobody')).toBe('AS_NOUSER');
    expect(await reset('HELPDESK')).toBe('AS_OK');
    expect(await nameOf(client.checkPassword('bob', 'BOB given'))).toBe('AS_OK');
  });
});

it('gives the same id in every result about a user, and another for another user', async () => {
  const results = [
    await client.checkPassword('alice', 'ALICE first'),
    await client.checkPassword('alice', 'wrong'),
    await client.changePassword('alice', 'ALICE first', 'ab'),
    await client.resetPassword({
      admin: 'helpdesk',
      adminPassword: 'HELPDESK first',
      user: 'alice',
      newPassword: 'ab',
    }),
    await client.securityEquals('alice', 'develop'),
    await client.listEquivalences('alice'),
  ];
  const [alice, bob] = [(await client.getContext('alice')).object, (await client.getContext('bob')).object];
  expect(alice).toMatch(/^[\da-f-]{36}$/);
  expect(results.map(({ object }) => object)).toEqual(results.map(() => alice));
  expect(bob).not.toBe(alice);
  expect(await client.getContext('nobody')).toStrictEqual({ code: 2, name: 'AS_NOUSER', ok: false });
});

describe('questions', () => {
  it('context and attribute', async () => {
    expect(await client.getContext('ALICE')).toEqual({
      code: 0,
      name: 'AS_OK',
      ok: true,
      value: person('alice'),
      object: expect.any(String),
    });
    expect(await nameOf(client.getContext('nobody'))).toBe('AS_NOUSER');
    expect(await client.readAttribute(person('alice'), 'Home Directory')).toMatchObject({ value: '/u/alice' });
    expect(await nameOf(client.readAttribute('alice', 'userPassword'))).toBe('AS_ATTRNOTFOUND');
    expect(await nameOf(client.readAttribute('nobody', 'Home Directory'))).toBe('AS_INVALIDOBJ');
  });

  it('members and equivalence', async () => {
    expect((await client.groupMembers('payroll')).items.toSorted()).toEqual([person('alice'), person('bob')]);
    expect(await client.groupMembers('nothing')).toMatchObject({ name: 'AS_INVALIDOBJ', items: [] });
    expect((await client.listEquivalences('alice')).items).toContain('.payroll.groups.example.com');
    expect(await nameOf(client.securityEquals('alice', 'payroll'))).toBe('AS_OK');
    expect(await nameOf(client.securityEquals('alice', 'develop'))).toBe('AS_NO');
  });

  it('rights', async () => {
    const ask = (trustee: string, rights = 'W') =>
      nameOf(client.rights({ trustee, object: 'bob', attribute: 'All Attributes Rights', rights }));
    expect([await ask('helpdesk'), await ask('alice')]).toEqual(['AS_OK', 'AS_NO']);
    expect([await ask('alice', 'Z'), await ask('x'.repeat(257))]).toEqual(['AS_INVALIDARGS', 'AS_INVALIDOBJLEN']);
  });

  it('the Include/Exclude test', async () => {
    expect([await nameOf(client.includeExclude('ibmuser')), await nameOf(client.includeExclude('alice'))]).toEqual([
      'AS_EXCLUDED',
      'AS_NOMATCH',
    ]);
  });

  it('a list is read page by page, and is whole or empty', async () => {
    const core = await startStandInCore(pki);
    const direct = { servers: [{ host: '127.0.0.1', port: core.port }], tls: pki.platform, key: formatKey(pki.key) };
    const listEndingWith = (last: object) => {
      core.intercept = (request) => ({
        type: 'page',
        code: 0,
        ...('cursor' in request && request.cursor ? { items: ['b'], ...last } : { items: ['a'], cursor: 'next' }),
      });
      return once(direct, (other) => other.groupMembers('big'));
    };
    expect(await listEndingWith({})).toMatchObject({ code: 0, items: ['a', 'b'] });
    expect(await listEndingWith({ object: 'another' })).toMatchObject({ code: 3, items: [] });
    expect(await listEndingWith({ code: 3 })).toMatchObject({ code: 3, items: [] });
    expect(await listEndingWith({ cursor: 'next' })).toMatchObject({ code: 3, items: [] });
  });
});

describe('the client', () => {
  const check = (other: api.Client) => other.checkPassword('alice', 'ALICE first');

  it('gives 3 with no gateway, and 4 with a wrong key, and says why', async () => {
    const nowhere = { host: '127.0.0.1', port: await freePorts(1) };
    expect(await once({ servers: [nowhere] }, check)).toMatchObject({
      code: 3,
      reason: expect.stringContaining('ECONNREFUSED'),
    });
    expect(await once({ servers: [nowhere, { ...options.servers[0]!, pref: 2 }] }, check)).toMatchObject({ code: 0 });
    expect(await once({ key: '0123456789ABCDEF' }, check)).toMatchObject({
      code: 4,
      reason: expect.stringContaining('WRONG_KEY'),
    });
  });

  it("goes straight to a core with a platform's certificate", async () => {
    const direct = { servers: [{ host: '127.0.0.1', port }], tls: loadCredentials(site.credentials('platform')) };
    expect(await once(direct, check)).toMatchObject({ code: 0 });
  });

  it.each([
    [{ servers: [] }, 'at least one'],
    [{ servers: [{ host: '' }] }, 'needs a host'],
    [{ servers: [{ host: '127.0.0.1', port: 70_000 }] }, 'port must be'],
    [{ key: 'short' }, '16 hexadecimal digits'],
    [{ codePage: 'ASCII' }, 'ASCII'],
    [{ timeoutMs: NaN }, 'timeoutMs must be'],
    [{ tls: { ...options.tls, cert: 'certs/client.pem' } }, 'not a PEM certificate'],
  ])('does not open with wrong options (%#)', (changes, message) => {
    expect(() => api.openClient({ ...options, ...changes })).toThrow(message);
  });

  it('finishes its calls when it is closed, and then gives 16', async () => {
    const [before] = await Promise.all([check(client), client.close()]);
    expect([before.code, (await check(client)).code, (await client.groupMembers('payroll')).code]).toEqual([0, 16, 16]);
  });
});

describe('the export', () => {
  it('has these names and no others', () => {
    expect(Object.keys(api).sort()).toEqual(['ReturnCode', 'days', 'openClient', 'returnCodeName', 'returnCodeText']);
  });

  it('counts whole days', () => {
    expect([0, 86_399, 86_400, -1, undefined].map(api.days)).toEqual([0, 0, 1, -1, -1]);
  });

  it("has declarations that need no other package, not even Node's", () => {
    const pending = new Set([fileURLToPath(new URL('../../dist/client/index.d.ts', import.meta.url))]);
    for (const path of pending) {
      const text = readFileSync(path, 'utf8');
      expect(text).not.toMatch(/\b(Buffer|NodeJS)\b|<reference/);
      for (const [, target] of text.matchAll(/(?:from |import\()['"](.*?)['"]/g)) {
        expect(target).toMatch(/^\./);
        pending.add(join(dirname(path), target!.replace(/\.js$/, '.d.ts')));
      }
    }
    expect(pending.size).toBeGreaterThan(1);
  });
});
