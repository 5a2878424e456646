import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { scratch } from '../../harness/scratch.js';
import { addGroup, addUser, attributes, event, numbered, renameUser } from '../../harness/events.js';
import { makePlatform } from '../../harness/applier.js';

function scripted(statements: string, files: Record<string, string>) {
  const folder = scratch();
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(folder, name), name.endsWith('.sh') ? `#!/bin/sh\n${text}\n` : text, { mode: 0o755 });
  }
  const path = (name: string) => join(folder, name);
  return { ...makePlatform(statements, folder), path, read: (name: string) => readFileSync(path(name), 'utf8') };
}

const password = event('replicatePassword', 'bob', { password: 'Secret1' });

describe('a module', () => {
  it('extends an event with commands and a warning', async () => {
    const { send, view } = scripted('SCRIPT addUser omvs.mjs AFTER', {
      'omvs.mjs': `export default async ({ logonid, attributes, profile }) => profile ? undefined : ({ warning: 'Look', commands: [
        { kind: 'insertProfile', type: 'USER', key: logonid, fields: { UID: Number(attributes.uidnumber[0]) } }] });`,
    });
    const handled = await send(addUser('bob', attributes({ uidNumber: '77' })));
    expect(handled).toMatchObject([{ result: 'warning', reason: 'omvs.mjs: Look', association: 'BOB' }]);
    expect(await send(addUser('bob'))).toMatchObject([{ result: 'success', commands: [] }]);
    expect(view.profile('USER', 'BOB')).toEqual({ UID: 77 });
  });

  it('replaces an event', async () => {
    const { results, fields } = scripted('SCRIPT deleteUser keep.cjs INSTEAD', {
      'keep.cjs': `module.exports = ({ logonid }) => ({ commands: [{ kind: 'changeLogonid', logonid, fields: { CANCEL: true } }] });`,
    });
    expect(await results(addUser('bob'), event('deleteUser', 'bob'))).toEqual(['success', 'success']);
    expect(fields('BOB')?.CANCEL).toBe(true);
  });

  it.each([
    ['for (;;);', 'TIMEOUT 1', 'did not end within 1 s'],
    ['return new Promise(() => {});', 'TIMEOUT 1', 'did not end within 1 s'],
    ['process.exit(0);', '', 'exited with status 0'],
    ['throw new Error("No quota");', '', 'No quota'],
    ['return new Promise(() => setTimeout(() => { throw new Error("Late"); }));', '', 'Late'],
    ['return { commands: [{ kind: "storePassword" }] };', '', 'answer is wrong at commands.0.kind'],
    ['return { commands: [{ kind: "deleteLogonid", logonid: "SECADM" }] };', '', 'SECADM has SECURITY'],
    ['return { commands: [{ kind: "deleteRole", role: "NONE" }] };', '', 'not found'],
  ])('that does %s parks the event', async (body, limit, reason) => {
    const { send, fields } = scripted(`SCRIPT addUser bad.mjs BEFORE ${limit}`, {
      'bad.mjs': `export default () => { ${body} };`,
    });
    const handled = await send(addUser('bob'), event('enableUser', 'bob'), addGroup('dev'));
    expect(handled).toMatchObject([
      { result: 'error', reason: expect.stringContaining(reason) },
      { result: 'success' },
    ]);
    expect(fields('BOB')).toBeUndefined();
  });

  it('is loaded afresh after it has ended its thread', async () => {
    const { results } = scripted('SCRIPT addUser a.mjs', {
      'a.mjs': `export default ({ name }) => { if (name === 'bob') process.exit(1); };`,
    });
    expect(await results(addUser('bob'), addUser('eve'))).toEqual(['error', 'success']);
  });

  it.each([
    ['export const other = 1;', 'default export'],
    ['export default (', 'Unexpected'],
  ])('that is %s says why it cannot run', async (text, reason) => {
    expect((await scripted('SCRIPT * a.mjs', { 'a.mjs': text }).send(addUser('bob')))[0]?.reason).toContain(reason);
  });
});

describe.skipIf(process.platform === 'win32')('an executable', () => {
  it("gets JSON and the vendor's variables, as data, and nothing of ours", async () => {
    vi.stubEnv('OUR_SECRET', 'x');
    const { results, read, path } = scripted('SCRIPT addUser a.sh', {
      'a.sh': 'cat > input; env > variables; echo done',
    });
    const sn = '$(touch made); `touch made`\0';
    const user = addUser('bob', {
      groups: ['dev'],
      ...attributes({ cn: 'Bob B', sn, givenName: 'Bob', LD_PRELOAD: 'x' }),
    });
    expect(await results(addGroup('dev'), user)).toEqual(['success', 'success']);
    expect(JSON.parse(read('input'))).toMatchObject({
      kind: 'addUser',
      logonid: 'BOB',
      exists: false,
      attributes: { sn: [sn] },
    });
    expect(read('variables').split('\n')).toEqual(
      expect.arrayContaining(['ENTERPRISEUSERNAME=bob', 'TARGETUSER=BOB', 'GIVENNAME=Bob', 'ASAMGLIST=dev']),
    );
    expect(read('variables')).not.toMatch(/OUR_SECRET|LD_PRELOAD/);
    expect(existsSync(path('made'))).toBe(false);
  });

  it.each([
    ['echo "No quota" >&2; exit 3', '', 'exited with status 3: No quota'],
    ['sleep 600', 'TIMEOUT 1', 'did not end within 1 s'],
    ['yes', '', 'more than 1 MiB'],
    ['echo "{ nonsense"', '', 'JSON'],
  ])('that does %s parks the event', async (body, limit, reason) => {
    const handled = await scripted(`SCRIPT * a.sh ${limit}`, { 'a.sh': body }).send(addUser('bob'));
    expect(handled).toMatchObject([{ result: 'error', reason: expect.stringContaining(reason) }]);
  });

  it('that is missing parks the event', async () => {
    expect((await scripted('SCRIPT * a.sh', {}).send(addUser('bob')))[0]?.reason).toContain('no such file');
  });

  it('has the password only if it asked for that event, and cannot put it in a reason', async () => {
    const { send, read } = scripted('SCRIPT * all.sh BEFORE\nSCRIPT replicatePassword own.sh', {
      'all.sh': 'cat >> all; env >> all',
      'own.sh': 'env > variables; tee own >&2; exit 1',
    });
    const [, handled] = await send(addUser('bob', { password: 'Secret1' }), password);
    expect(JSON.parse(read('own')).password).toBe('Secret1');
    expect(read('all')).toContain('replicatePassword');
    expect(handled?.result).toBe('error');
    expect(read('all') + read('variables') + handled?.reason).not.toContain('Secret1');
  });

  it('runs in order, and not for a name that is out of reach, or an event that comes again', async () => {
    const { send, applier, read } = scripted('SCRIPT * b.sh AFTER\nSCRIPT * a.sh BEFORE', {
      'a.sh': 'echo "a $TARGETUSER" >> calls',
      'b.sh': 'echo "b $TARGETUSER" >> calls',
    });
    await send(
      ...['bob', 'BOB', 'secadm', 'root', 'far.too.long'].map((name) => addUser(name)),
      event('deleteUser', 'BOB'),
    );
    await applier().apply([numbered(addUser('bob'), 1)]);
    expect(read('calls')).toBe('a BOB\nb BOB\n');
  });

  it.each([
    event('disableUser', 'bob'),
    event('deleteUser', 'bob'),
    event('deletePendingUser', 'bob'),
    renameUser('bob', 'rob'),
  ])('that fails for $kind still keeps the user out', async (failing) => {
    const { results, admits } = scripted(`SCRIPT ${failing.kind} a.sh INSTEAD`, { 'a.sh': 'exit 1' });
    expect(await results(addUser('bob'), password, failing)).toEqual(['success', 'success', 'error']);
    expect(await admits('BOB', 'Secret1')).toBe(false);
  });

  it('that fails for a new password leaves the old one useless', async () => {
    const { results, acf, admits } = scripted('SCRIPT replicatePassword a.sh BEFORE', { 'a.sh': 'exit 1' });
    await acf('INSERT BOB PASSWORD(Older1)');
    expect(await results(addUser('bob'), password)).toEqual(['success', 'error']);
    expect(await admits('BOB', 'Older1')).toBe(false);
  });

  it('that fails for the add of a disabled user bars the logonid that it would have adopted', async () => {
    const { results, acf, admits } = scripted('SCRIPT addUser a.sh BEFORE', { 'a.sh': 'exit 1' });
    await acf('INSERT BOB PASSWORD(Secret1)');
    await results(addUser('bob', { disabled: true }));
    expect(await admits('BOB', 'Secret1')).toBe(false);
  });

  it('runs again when its parked event is sent again, and nothing has been lost meanwhile', async () => {
    const { send, applier, view, path, read } = scripted('SCRIPT addGroup a.sh BEFORE\nSCRIPT deleteUser a.sh AFTER', {
      'a.sh': 'test ! -e broken && echo "$TARGETGROUP$TARGETUSER" >> calls',
      broken: '',
    });
    const handled = await send(
      addGroup('dev'),
      addUser('bob', { groups: ['dev'] }),
      addUser('eve'),
      event('deleteUser', 'eve'),
    );
    const parked = handled.filter(({ result }) => result === 'error').map(({ event }) => event);
    rmSync(path('broken'));
    expect(await applier().apply(parked)).toMatchObject([{ result: 'success' }, { result: 'success' }]);
    expect([view.membersOf('DEV'), read('calls')]).toEqual([['BOB'], 'DEV\nEVE\n']);
  });
});
