import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { FencedError } from '../../src/acf2/model/host.js';
import { acf2, FENCE } from '../harness/acf2.js';

const insert = (logonid: string, fields = {}) => ({ kind: 'insertLogonid', logonid, fields });
const link = (objectId: string, name: string) => ({ kind: 'link', link: { objectId, kind: 'logonid', name } });
const seen = (objectId: string, eventId: number) => ({ kind: 'eventApplied', journalId: 'j', objectId, eventId });
const unit =
  (commands, state = []) =>
  () => ({ commands, state });

describe('a batch', () => {
  it('applies each unit wholly or not at all, and plans each on those before it', async () => {
    const { host, reopen } = acf2({ onDisk: true });
    const outcomes = await host.apply(FENCE, [
      unit([insert('ANN')], [link('1', 'ANN'), seen('1', 10)]),
      unit([insert('BOB'), insert('ANN')], [seen('2', 11)]),
      unit([insert('CAT')], [seen('3', 12), link('3', 'ANN')]),
      () => {
        throw new Error('no plan');
      },
      (view) => ({ commands: [insert('DAN', { NAME: view.linkOf('1').name })], state: [] }),
    ]);
    expect(outcomes.map(({ reason }) => reason)).toEqual([
      undefined,
      'FOA024E Logonid ANN already exists.',
      'The logonid ANN stands for another directory object.',
      'no plan',
      undefined,
    ]);
    const { view } = reopen();
    expect([view.logonid('BOB'), view.logonid('CAT'), view.logonid('DAN').fields.NAME]).toEqual([
      undefined,
      undefined,
      'ANN',
    ]);
    expect(['1', '2', '3'].map((id) => view.lastEvent('j', id))).toEqual([10, undefined, undefined]);
    expect(view.lastEvent('another journal', '1')).toBeUndefined();
  });

  it('is refused under a lower lease than the highest seen in its scope', async () => {
    const { host, reopen } = acf2({ onDisk: true });
    await reopen().apply({ ...FENCE, lease: 2 }, []);
    await expect(host.apply(FENCE, [unit([insert('BOB')])])).rejects.toThrow(FencedError);
    expect(host.view.logonid('BOB')).toBeUndefined();
    expect(await host.apply({ scope: 'a new journal', lease: 1 }, [unit([insert('BOB')])])).toMatchObject([
      { applied: true },
    ]);
  });

  it('lets the event loop turn, and stops when it is fenced half way', async () => {
    const { host, reopen } = acf2({ onDisk: true });
    const other = reopen();
    const batch = host.apply(
      FENCE,
      Array.from({ length: 20_000 }, (_, n) => unit([insert(`U${n}`)])),
    );
    const fenced = expect(batch).rejects.toThrow(FencedError);
    await new Promise(setImmediate);
    await other.apply({ ...FENCE, lease: 2 }, []);
    await fenced;
    expect([host.view.logonid('U0')?.logonid, host.view.logonid('U19999')]).toEqual(['U0', undefined]);
  });

  it('is rejected on a full disk, with no unit blamed', async () => {
    const { host } = acf2({ onDisk: true });
    host.store.connection.all('PRAGMA max_page_count = 20');
    const units = Array.from({ length: 5000 }, (_, n) => unit([insert(`U${n}`)]));
    await expect(host.apply(FENCE, units)).rejects.toThrow(/Cannot write the database .* full/);
    expect(host.entryState('SECADM').bars).toEqual([]);
  });

  it('leaves no trace in a preview or a rehearsal, which remembers its own batches', async () => {
    const { host } = acf2({ onDisk: true });
    await host.apply({ ...FENCE, lease: 5 }, []);
    const twice = [unit([insert('BOB')], [link('1', 'BOB')]), unit([insert('BOB')])];
    expect(await host.preview({ ...FENCE, lease: 5 }, twice)).toMatchObject([{ applied: true }, { applied: false }]);
    const rehearsal = host.rehearsal();
    expect(await rehearsal.apply(FENCE, twice.slice(0, 1))).toMatchObject([{ applied: true }]);
    expect(await rehearsal.apply(FENCE, twice.slice(1))).toMatchObject([{ applied: false }]);
    expect(rehearsal.view.logonid('SECADM')).toBeDefined();
    rehearsal.close();
    expect(host.entryState('BOB')).toMatchObject({ bars: ['missing'], link: undefined });
  });
});

describe("the Receiver's state", () => {
  it('is recalled by the start of its keys', async () => {
    const { host } = acf2();
    const keys = ['a', 'b/\u{10ffff}x', 'b/', 'b/1', 'b0'];
    await host.apply(FENCE, [
      unit(
        [],
        keys.map((key) => ({ kind: 'remember', key, value: key })),
      ),
    ]);
    expect(host.view.recallAll('b/')).toEqual(['b/', 'b/1', 'b/\u{10ffff}x']);
  });

  it('links both ways, in pages, and keeps the last event after an unlink', async () => {
    const { host } = acf2();
    const { view } = host;
    await host.apply(FENCE, [
      unit(
        [],
        [
          link('b', 'BOB'),
          link('a', 'ANN'),
          seen('a', 1),
          { kind: 'link', link: { objectId: 'a', kind: 'logonid', name: 'ANNE', note: 'x' } },
          link('c', 'CAT'),
        ],
      ),
    ]);
    expect([view.linkTo('logonid', 'ANN'), view.linkTo('logonid', 'ANNE').objectId]).toEqual([undefined, 'a']);
    expect([view.links('', 2), view.links('b', 2)].map((page) => page.map(({ name }) => name))).toEqual([
      ['ANNE', 'BOB'],
      ['CAT'],
    ]);
    await expect(host.release('ANNE')).rejects.toThrow('still provisioned');
    await host.apply(FENCE, [
      unit(
        [],
        [
          { kind: 'unlink', objectId: 'a' },
          { kind: 'remember', key: 'cursor', value: 'x' },
        ],
      ),
    ]);
    expect([view.linkOf('a'), view.lastEvent('j', 'a'), view.recall('cursor')]).toEqual([undefined, 1, 'x']);
    expect(host.entryState('ANNE').link).toBeUndefined();
  });
});

describe('typed commands', () => {
  it.each(['*', '-', 'SEC-', 'secadm', ''])('refuse the name %j', async (logonid) => {
    const { apply } = acf2();
    expect((await apply({ kind: 'deleteLogonid', logonid })).reason).toContain('FOA020E');
    expect((await apply({ kind: 'insertRole', role: 'R', members: [logonid] })).reason).toContain('FOA020E');
  });

  it("report only the gateway's bits that moved, and USING carries their marks", async () => {
    const { apply, host } = acf2();
    const bit = (kind: string, bit: string) => ({ kind, logonid: 'BOB', bit });
    await apply(insert('BOB', { CANCEL: true }));
    const outcome = await apply(
      bit('liftGatewayBit', 'CANCEL'),
      bit('setGatewayBit', 'CANCEL'),
      bit('setGatewayBit', 'SUSPEND'),
    );
    expect(outcome.commands).toEqual([bit('setGatewayBit', 'SUSPEND')]);
    await apply({ ...insert('ROB'), using: 'BOB' });
    expect(host.entryState('ROB')).toMatchObject({ bars: ['cancelled', 'suspended'], gatewayBits: ['SUSPEND'] });
  });

  it('store a prepared password, which shows in no log', async () => {
    const { apply, host, enter } = acf2();
    const command = { kind: 'storePassword', logonid: 'BOB', password: await host.preparePassword('s3cret phrase') };
    await apply(insert('BOB'), command);
    expect(await enter('BOB', 's3cret phrase')).toBe('allowed');
    expect(JSON.stringify(command) + inspect(command, { depth: 9 })).not.toMatch(/s3cret|scrypt/);
  });

  it('rename a logonid with its password, never onto another, and erase that password', async () => {
    const { apply, acf, enter } = acf2();
    const rename = (to: string) => apply({ kind: 'renameLogonid', logonid: 'BOB', to, fields: { PREFIX: to } });
    await acf('INSERT BOB PASSWORD(SECRET)');
    expect((await rename('SECADM')).reason).toContain('FOA024E');
    await rename('ROB');
    expect([await enter('BOB', 'SECRET'), await enter('ROB', 'SECRET')]).toEqual(['missing', 'allowed']);
    await apply({ kind: 'erasePassword', logonid: 'ROB' });
    expect(await enter('ROB', 'SECRET')).toBe('wrongPassword');
  });

  it('let a role grow past a real record, with one warning', async () => {
    const { apply, host, logged } = acf2();
    await apply({ kind: 'insertRole', role: 'ALL', members: Array.from({ length: 2048 }, (_, n) => `U${n}`) });
    await apply({ kind: 'addRoleMembers', role: 'ALL', members: ['U0'] });
    expect(logged).toEqual([]);
    for (const member of ['ANN', 'BOB']) await apply({ kind: 'addRoleMembers', role: 'ALL', members: [member] });
    expect(logged.map(({ id }) => id)).toEqual(['FOA012W']);
    expect([host.view.membersOf('ALL').length, host.view.rolesOf('BOB')]).toEqual([2050, ['ALL']]);
    await apply({ kind: 'deleteRole', role: 'ALL' });
    expect(host.view.rolesOf('BOB')).toEqual([]);
  });
});
