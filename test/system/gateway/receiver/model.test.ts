import fc from 'fast-check';
import { expect, it } from 'vitest';
import { PreparedPassword } from '../../../../src/acf2/model/commands.js';
import { EmbeddedAcf2 } from '../../../../src/acf2/embedded/embedded-acf2.js';
import type { ProvisioningHost } from '../../../../src/acf2/model/host.js';
import { DEFAULT_SETTINGS } from '../../../../src/config/settings.js';
import { ownershipPolicy } from '../../../../src/gateway/ownership/policy.js';
import { Applier } from '../../../../src/gateway/receiver/run/applier.js';
import { startReceiver } from '../../../../src/gateway/receiver/receiver.js';
import { Scripts } from '../../../../src/gateway/receiver/scripts/runner.js';
import type { EventKind, ProvisioningEvent } from '../../../../src/protocol/messages.js';
import { silentLog } from '../../../../src/support/log.js';
import { Site } from '../../../../src/support/site.js';
import * as real from '../../../harness/core.js';
import { quickHasher } from '../../../harness/hasher.js';
import * as ldif from '../../../harness/ldif.js';
import { pki } from '../../../harness/pki.js';
import { attributes, event, numbered, type Draft } from '../../../harness/events.js';
import { change, Directory, dyingAfter, type Recorder, type Thing } from '../../../gateway/receiver/history.js';

const RUNS = fc.readConfigureGlobal().numRuns ?? 100;
const policy = ownershipPolicy(DEFAULT_SETTINGS, DEFAULT_SETTINGS);

function journalRecorder(journal: ProvisioningEvent[]): Recorder {
  const put = (thing: Thing, verb: string, more: Partial<Draft> = {}) => {
    const kind = verb.replace('*', thing.isUser ? 'User' : 'Group') as EventKind;
    journal.push(numbered(event(kind, thing.name, { object: thing.id, ...more }), journal.length + 1));
  };
  const label = (thing: Thing) => attributes({ cn: thing.label });
  return {
    add: (thing) => {
      // A name cannot stand for a group whose delete is pending, so a user in one is announced in parts.
      const groups = [...thing.groups].filter(({ pending }) => !pending).map(({ name }) => name);
      put(thing, 'add*', {
        ...label(thing),
        disabled: thing.disabled,
        groups,
        allGroups: groups.length === thing.groups.size,
      });
    },
    remove: (thing) => put(thing, 'delete*'),
    rename: (...changes) => changes.forEach(([thing, oldName]) => put(thing, 'rename*', { oldName })),
    relabel: (user) => put(user, 'modify*', label(user)),
    access: (user) => put(user, user.disabled ? 'disable*' : 'enable*'),
    member: (user, group) =>
      put(user, user.groups.has(group) ? 'addToGroup' : 'removeFromGroup', { group: group.name }),
    pending: (thing) => put(thing, 'deletePending*'),
    password: (user) => put(user, 'replicatePassword', { password: 'Secret1' }),
  };
}

const delivery = fc.record({
  size: fc.integer({ min: 1, max: 30 }),
  back: fc.nat(12),
  dies: fc.option(fc.nat(20), { freq: 2 }),
});

it('ends equal to the model, whatever the history, the batches, the repeats and the crashes', async () => {
  const steps = fc.array(fc.oneof({ weight: 30, arbitrary: change }, fc.constant('fullSync' as const)), {
    maxLength: 120,
    size: 'max',
  });
  const property = fc.asyncProperty(
    steps,
    fc.array(delivery, { maxLength: 25, size: 'max' }),
    async (history, deliveries) => {
      const journal: ProvisioningEvent[] = [];
      const directory = new Directory(journalRecorder(journal));
      for (const step of history) {
        if (step !== 'fullSync') directory.apply(step);
        else [...directory.present(false), ...directory.present(true)].forEach(directory.recorder.add);
      }
      const host = EmbeddedAcf2.create(':memory:', { hasher: quickHasher() });
      host.preparePassword = async (password) => new PreparedPassword(password, 'a hash');
      let lease = 0;
      const deliver = async (to: ProvisioningHost, events: ProvisioningEvent[]) => {
        const applier = new Applier({
          settings: DEFAULT_SETTINGS,
          policy,
          host: to,
          fence: { scope: 'J1', lease: ++lease },
          scripts: new Scripts(policy, new Site('.'), host.view),
          signal: new AbortController().signal,
          onRetried: ({ failure }) => expect(failure).toBeUndefined(),
        });
        await applier.open();
        const handled = await applier.apply(events);
        expect(handled.filter(({ result }) => result === 'error')).toEqual([]);
        expect(handled).toHaveLength(events.length);
      };
      let acknowledged = 0;
      for (const { size, back, dies } of deliveries) {
        const events = journal.slice(Math.max(acknowledged - back, 0), acknowledged + size);
        await deliver(dies === null ? host : dyingAfter(dies, host), events).then(
          () => (acknowledged += size),
          (error) => expect(error.message).toBe('Killed'),
        );
      }
      await deliver(host, journal.slice(acknowledged));
      await directory.expectIn(host);
      host.close();
    },
  );
  await fc.assert(property);
});

function ldifRecorder(records: string[]): Recorder {
  const dn = (thing: Thing, name = thing.name) => (thing.isUser ? ldif.userDn(name) : ldif.groupDn(name));
  const rename = (thing: Thing, from: string, to: string) =>
    records.push(ldif.rename(dn(thing, from), `${thing.isUser ? 'uid' : 'cn'}=${to}`));
  return {
    add: ({ isUser, name, label, disabled }) =>
      records.push(
        isUser ? ldif.person(name, { cn: label, loginDisabled: disabled ? 'TRUE' : 'FALSE' }) : ldif.group(name, []),
      ),
    remove: (thing) => records.push(ldif.remove(dn(thing))),
    rename: (...changes) => {
      for (const [thing, old] of changes) rename(thing, old, thing.id);
      for (const [thing] of changes) rename(thing, thing.id, thing.name);
    },
    relabel: (user) => records.push(ldif.modify(dn(user), 'replace', 'cn', user.label)),
    access: (user) => records.push(ldif.modify(dn(user), 'replace', 'loginDisabled', user.disabled ? 'TRUE' : 'FALSE')),
    member: (user, group) =>
      records.push(ldif.modify(dn(group), user.groups.has(group) ? 'add' : 'delete', 'member', dn(user))),
  };
}

it('ends equal to the model through the real core and the embedded directory', async () => {
  const round = fc.record({
    changes: fc.array(change, { maxLength: 12, size: 'max' }),
    mode: fc.constantFrom('scheduled', 'scheduled', 'fullSync', 'none' as const),
    dies: fc.option(fc.nat(12), { freq: 2 }),
  });
  const property = fc.asyncProperty(fc.array(round, { minLength: 1, maxLength: 10, size: 'max' }), async (rounds) => {
    const { site, core, manager } = await real.startCoreSite({ settings: { deletionGuard: { share: 1 } } });
    const host = EmbeddedAcf2.create(':memory:', { hasher: quickHasher() });
    const records: string[] = [];
    const directory = new Directory(ldifRecorder(records));
    const settings = {
      ...DEFAULT_SETTINGS,
      key: Buffer.from(pki.key),
      provisioning: [{ host: '127.0.0.1', port: core.port }],
    };
    const receive = (to: ProvisioningHost, mode: 'scheduled' | 'fullSync') =>
      startReceiver({
        settings,
        policy: ownershipPolicy(settings, settings),
        credentials: () => pki.platform,
        host: to,
        log: silentLog,
        audit: silentLog,
        site,
        mode,
      }).done;
    try {
      for (const { changes, mode, dies } of rounds) {
        changes.forEach((each) => directory.apply(each));
        for (const record of records.splice(0)) await manager.importLdif(record);
        await core.catchUp();
        if (mode === 'none') continue;
        const { failure, counts } = await receive(dies === null ? host : dyingAfter(dies, host), mode);
        expect([failure?.message ?? 'Killed', counts.error]).toEqual(['Killed', 0]);
      }
      expect(await receive(host, 'scheduled')).toEqual({ counts: expect.objectContaining({ error: 0 }) });
      await directory.expectIn(host);
    } finally {
      await core.close();
      host.close();
    }
  });
  await fc.assert(property, { numRuns: RUNS / 5, endOnFailure: true });
});
