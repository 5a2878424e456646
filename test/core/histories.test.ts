// Whatever happens in the directory, a platform that applies its events strictly ends equal to it.
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { startCore } from '../../src/core/core.js';
import type { ProvisioningEvent } from '../../src/protocol/messages.js';
import { silentLog } from '../../src/support/log.js';
import { makeCoreSite } from '../harness/core.js';
import { standardModel } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';
import { group, groupDn, modify, person, remove, rename, userDn } from '../harness/ldif.js';
import { attach, connect } from '../harness/platform-session.js';

interface Account {
  name: string;
  disabled: boolean;
  groups: Set<Account>;
}

/** Fails on any event that does not follow from those before it. */
class StrictPlatform {
  users = new Map<string, Account>();
  groups = new Map<string, Account>();

  apply({ kind, object, name, oldName, disabled, group, groups }: ProvisioningEvent) {
    const all = /^(add|modify|delete|rename|move)Group$/.test(kind) ? this.groups : this.users;
    const holder = [...all].find(([, account]) => account.name === name)?.[0];
    const named = (wanted?: string) =>
      [...this.groups.values()].find((found) => found.name === wanted) ?? expect.fail(`No group ${wanted}`);
    if (kind === 'addUser' || kind === 'addGroup') {
      expect(holder ?? object, `${name} is taken`).toBe(object);
      all.set(
        object,
        Object.assign(all.get(object) ?? {}, { name, disabled: disabled ?? false, groups: new Set(groups.map(named)) }),
      );
      return;
    }
    const account = all.get(object) ?? expect.fail(`${kind} of the unknown ${name}`);
    expect(account.name, kind).toBe(oldName ?? name);
    if (oldName) expect(holder, `${name} is taken`).toBeUndefined();
    account.name = name;
    if (kind === 'enableUser' || kind === 'disableUser') account.disabled = kind === 'disableUser';
    if (kind === 'addToGroup') account.groups.add(named(group));
    if (kind === 'removeFromGroup') expect(account.groups.delete(named(group))).toBe(true);
    if (kind.startsWith('delete')) all.delete(object);
    if (kind === 'deleteGroup') for (const user of this.users.values()) user.groups.delete(account);
  }
}

const show = (accounts: Iterable<Account>) =>
  [...accounts]
    .map(({ name, disabled, groups }) => `${name} ${disabled} ${[...groups].map((found) => found.name).sort()}`)
    .sort();

const user = fc.constantFrom('a', 'b', 'c', 'd');
const team = fc.constantFrom('g', 'h', 'i');
const step = fc.oneof(
  {
    weight: 8,
    arbitrary: fc.record({ act: fc.constantFrom('toggleUser', 'disable', 'join', 'join', 'move'), user, team }),
  },
  { weight: 4, arbitrary: fc.record({ act: fc.constant('rename'), user, to: user }) },
  { weight: 2, arbitrary: fc.record({ act: fc.constantFrom('toggleGroup', 'renameGroup'), team, to: team }) },
  {
    weight: 7,
    arbitrary: fc.record({
      act: fc.constantFrom('poll', 'poll', 'trawl', 'deliver', 'fail', 'fullSync', 'crash'),
      after: fc.nat(6),
    }),
  },
);

/** What the directory holds, and the LDIF for each change to it. */
class Truth {
  groups = new Map<string, Account>(['g', 'h'].map((name) => [name, { name, disabled: false, groups: new Set() }]));
  users = new Map<string, Account & { ou: string }>(
    ['a', 'b', 'c'].map((name) => [
      name,
      { name, ou: 'people', disabled: false, groups: new Set([this.groups.get('g')!]) },
    ]),
  );
  ldif = `dn: ou=people,o=acme\nobjectClass: organizationalUnit\n\n${person('a')}${person('b')}${person('c')}${group('g', ['a', 'b', 'c'])}${group('h', [])}`;

  change({ act, user: name = '', team = '', to = '' }: { act: string; user?: string; team?: string; to?: string }) {
    const [account, found] = [this.users.get(name), this.groups.get(team)];
    const dn = userDn(name, account?.ou);
    const renamed = <T extends Account>(all: Map<string, T>, one: T) =>
      all.delete(one.name) && all.set(to, Object.assign(one, { name: to }));
    if (act === 'toggleUser' && this.users.delete(name)) return remove(dn);
    if (act === 'toggleUser' && this.users.set(name, { name, ou: 'people', disabled: false, groups: new Set() }))
      return person(name);
    if (act === 'toggleGroup' && found && this.groups.delete(team)) {
      for (const member of this.users.values()) member.groups.delete(found);
      return remove(groupDn(team));
    }
    if (act === 'toggleGroup' && this.groups.set(team, { name: team, disabled: false, groups: new Set() }))
      return group(team, []);
    if (act === 'renameGroup' && found && !this.groups.has(to) && renamed(this.groups, found))
      return rename(groupDn(team), `cn=${to}`);
    if (!account) return '';
    if (act === 'rename' && !this.users.has(to) && renamed(this.users, account)) return rename(dn, `uid=${to}`);
    if (act === 'disable') {
      account.disabled = !account.disabled;
      return modify(dn, 'replace', 'loginDisabled', account.disabled ? 'TRUE' : 'FALSE');
    }
    if (act === 'move')
      return rename(dn, `uid=${name}`, `ou=${(account.ou = account.ou === 'people' ? 'former' : 'people')},o=acme`);
    if (act !== 'join' || !found) return '';
    const leaves = account.groups.delete(found);
    if (!leaves) account.groups.add(found);
    return modify(groupDn(team), leaves ? 'delete' : 'add', 'member', dn);
  }
}

onBothDatabases('any history of the directory', (database) => {
  it('reaches the platform in an order that it can apply, through crashes, failures and Full Syncs', async () => {
    const property = fc.asyncProperty(fc.array(step, { minLength: 15, maxLength: 50, size: 'max' }), async (steps) => {
      const [truth, platform] = [new Truth(), new StrictPlatform()];
      const { site, model, manager } = await makeCoreSite({
        ldif: truth.ldif,
        database: await database(),
        async setUp(model) {
          await standardModel(model, 'ou=people,o=acme');
          await model.searches.create({ name: 'groups', kind: 'container', dn: '', includeUsers: false });
          await model.sets.update('DEFAULT', { searches: ['all', 'groups'] });
        },
      });
      const core = await startCore({ site, log: silentLog, audit: silentLog, web: false });
      await core.ready;
      const session = await connect(core.port);
      let receiver = await attach(session);
      try {
        for (const next of steps) {
          if (!('after' in next)) {
            const ldif = truth.change(next);
            if (ldif) await manager.importLdif(ldif);
          } else if (next.act === 'fullSync') receiver = await attach(session, 'first', true);
          else if (next.act === 'deliver' || next.act === 'fail') {
            const { events } = await receiver.get(next.after + 1);
            const failed = next.act === 'fail' ? events.slice(-1) : [];
            const applied = events.filter((event) => !failed.includes(event));
            applied.forEach((event) => platform.apply(event));
            await receiver.succeed(applied);
            await receiver.put(failed.map(({ id }) => ({ id, result: 'error' })));
            await model.journals.resend('SYSA');
          } else {
            if (next.act === 'trawl') await model.trawls.request('a test');
            const write = core.model.store.write.bind(core.model.store);
            let left = next.act === 'crash' ? next.after : Infinity;
            const dying = vi
              .spyOn(core.model.store, 'write')
              .mockImplementation((work) => (left-- > 0 ? write(work) : Promise.reject(new Error('Crashed'))));
            await core.catchUp();
            dying.mockRestore();
          }
        }
        await core.catchUp();
        for (const event of await receiver.drain()) platform.apply(event);
        expect(show(platform.groups.values())).toEqual(show(truth.groups.values()));
        expect(show(platform.users.values())).toEqual(
          show([...truth.users.values()].filter(({ ou }) => ou === 'people')),
        );
      } finally {
        session.destroy();
        await Promise.all([core.close(), model.close()]);
      }
    });
    const share = (await database())?.type === 'sqlite' ? 0.1 : 0.02;
    await fc.assert(property, { numRuns: Math.ceil(fc.readConfigureGlobal().numRuns! * share), endOnFailure: true });
  }, 900_000);
});
