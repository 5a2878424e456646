import { describe, expect, it } from 'vitest';
import { LdapConnectionError } from '../../../src/core/directory/ldap/connection.js';
import { LdapPool } from '../../../src/core/directory/ldap/pool.js';
import type { LdapServers } from '../../../src/core/directory/ldap/servers.js';
import { DirectoryBusyError, DirectoryUnavailableError } from '../../../src/core/directory/model/directory.js';
import { VirtualClock } from '../../harness/virtual-clock.js';

const URL = 'ldaps://127.0.0.1';

/** A pool of one connection, to one server. */
function open() {
  const clock = new VirtualClock();
  const connect = async () => {
    const connection = { url: URL, isOpen: true, close: () => void (connection.isOpen = false) };
    return connection;
  };
  const servers = { count: 1, connect, failed: () => undefined } as unknown as LdapServers;
  return { clock, pool: new LdapPool(servers, { size: 1, waitSeconds: 5, asService: true, clock }) };
}

describe('the LDAP pool', () => {
  it('hands a connection to those who wait, in turn, and leaves no timer', async () => {
    const { clock, pool } = open();
    const held = await pool.borrow();
    const served: string[] = [];
    const waiting = ['first', 'second'].map((name) => pool.use(async (connection) => (served.push(name), connection)));
    await clock.advance(4999);
    expect(served).toEqual([]);
    pool.giveBack(held);
    for (const connection of await Promise.all(waiting)) expect(connection).toBe(held);
    expect(served).toEqual(['first', 'second']);
    expect(clock.waiting).toBe(0);
  });

  it.each([
    ['overload if the server answered meanwhile', true, DirectoryBusyError],
    ['an outage if the server was silent', false, DirectoryUnavailableError],
  ])('takes a wait that runs out for %s', async (_, answers, Kind) => {
    const { clock, pool } = open();
    let answer!: () => void;
    void pool.use(() => new Promise<void>((resolve) => (answer = resolve)));
    void pool.borrow().catch(() => undefined);
    const last = pool.borrow().catch((error) => error);
    await clock.advance(1000);
    if (answers) answer();
    await clock.advance(4000);
    expect((await last).constructor).toBe(Kind);
    expect(await last).toMatchObject({ id: 'FOD024E', message: 'FOD024E Every connection to the directory is busy.' });
  });

  it('replaces a connection that has been idle for a minute', async () => {
    const { clock, pool } = open();
    const next = () => pool.use(async (connection) => connection);
    const first = await next();
    await clock.advance(59_999);
    expect(await next()).toBe(first);
    await clock.advance(60_000);
    expect(await next()).not.toBe(first);
    expect(first.isOpen).toBe(false);
  });

  it.each([
    ['a closed connection once more', false, 2],
    ['a silent server only once', true, 1],
  ])('tries %s', async (_, timedOut, expected) => {
    let tries = 0;
    const failing = open().pool.use(() => (tries++, Promise.reject(new LdapConnectionError(URL, 'gone', timedOut))));
    await expect(failing).rejects.toThrow(LdapConnectionError);
    expect(tries).toBe(expected);
  });
});
