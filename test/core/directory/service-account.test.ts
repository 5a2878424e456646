// How often a refused password is sent. test/system/core/directory/sites shows that real servers then lock nothing.
import { rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import type { LdapConnection } from '../../../src/core/directory/ldap/connection.js';
import { PRESETS } from '../../../src/core/directory/ldap/presets/table.js';
import { ServiceAccount } from '../../../src/core/directory/ldap/service-account.js';
import { silentLog } from '../../../src/support/log.js';
import { HOUR_MS, MINUTE_MS } from '../../../src/support/time.js';
import { scratch } from '../../harness/scratch.js';
import { VirtualClock } from '../../harness/virtual-clock.js';

function start(passwords: Record<string, string>) {
  const [path, clock] = [join(scratch(), 'ldap.password'), new VirtualClock()];
  writeFileSync(path, 'first');
  const account = new ServiceAccount('cn=core', path, PRESETS.openldap, silentLog, clock);
  const wrong: string[] = [];
  function connectionTo(url: string) {
    async function bind(_: string, password: string) {
      if (password !== passwords[url]) wrong.push(url);
      return { status: password === passwords[url] ? 0 : 49, errorMessage: '' };
    }
    return { url, bind, close() {} } as unknown as LdapConnection;
  }
  /** Twelve connections at once to each server in turn. Gives the servers that took them. */
  async function connect() {
    const taken = [];
    for (const url of Object.keys(passwords)) {
      const outcomes = await Promise.allSettled(Array.from({ length: 12 }, () => account.bind(connectionTo(url))));
      if (outcomes.every(({ status }) => status === 'fulfilled')) taken.push(url);
    }
    return taken;
  }
  return { path, clock, wrong, connect };
}

it('sends a rotated password to two servers, and then once an hour', async () => {
  const passwords = { a: 'first', b: 'first', c: 'first' };
  const { clock, wrong, connect } = start(passwords);
  expect(await connect()).toEqual(['a', 'b', 'c']);
  Object.assign(passwords, { a: 'second', b: 'second', c: 'second' });
  await connect();
  await clock.advance(HOUR_MS - 1);
  await connect();
  expect(wrong).toEqual(['a', 'b']);
  await clock.advance(1);
  await connect();
  expect(wrong).toEqual(['a', 'b', 'a']);
});

it('goes on to a second server, and tries one that was behind again after a minute', async () => {
  const passwords = { a: 'older', b: 'first' };
  const { clock, wrong, connect } = start(passwords);
  expect(await connect()).toEqual(['b']);
  passwords.a = 'first';
  await clock.advance(MINUTE_MS);
  expect([await connect(), wrong]).toEqual([['a', 'b'], ['a']]);
});

it('tries again as soon as the file is touched, and keeps its password while the file is being replaced', async () => {
  const passwords = { a: 'other' };
  const { path, connect } = start(passwords);
  expect(await connect()).toEqual([]);
  passwords.a = 'first';
  expect(await connect()).toEqual([]);
  utimesSync(path, 1, 1);
  expect(await connect()).toEqual(['a']);
  rmSync(path);
  expect(await connect()).toEqual(['a']);
});
