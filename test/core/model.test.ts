import { randomBytes } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { openModel } from '../../src/core/model/model.js';
import { loadCoreSettings, writeDefaultCoreSettings } from '../../src/core/settings/settings.js';
import { DEFAULT_CODE_PAGE } from '../../src/protocol/ebcdic.js';
import { generateKey } from '../../src/protocol/keys.js';
import { openSqlite } from '../../src/support/sqlite.js';
import { saveCredentials } from '../../src/transport/credentials.js';
import { dial } from '../../src/transport/dial.js';
import { fanout, startFanout } from '../harness/cli.js';
import { addPlatform, makeCoreSite } from '../harness/core.js';
import { runCore, startCoreSite } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';
import { names, person } from '../harness/ldif.js';
import { pki } from '../harness/pki.js';
import { attach, check, connect } from '../harness/platform-session.js';
import { eventually } from '../harness/wait.js';

onBothDatabases('the model', (database) => {
  it('refuses what is wrong, says why, and changes nothing', async () => {
    const { model } = await makeCoreSite({ database: await database() });
    const { searches, sets, platforms, exclusions, trawls } = model;
    const snapshot = () => Promise.all([searches.list(), sets.list(), platforms.list(), exclusions.list()]);
    const before = await snapshot();
    const cases: [() => Promise<unknown>, string][] = [
      [() => addPlatform(model, 'sysa', 'DEFAULT'), 'named sysa already'],
      [() => addPlatform(model, 'A,OU=core', 'DEFAULT'), 'cannot be the name'],
      [() => addPlatform(model, 'SYSB', 'NONE'), 'no Platform Set named "NONE"'],
      [() => platforms.update('SYSA', { addresses: ['host.example'] }), 'not an IPv4 or IPv6 address'],
      [() => platforms.update('SYSA', { codePage: 'UTF-8' }), 'not a known code page'],
      [() => platforms.update('SYSA', { key: Buffer.alloc(8, 1) }), 'weak'],
      [() => platforms.update('SYSA', { maxConnections: 0 }), 'from 1 to'],
      [() => platforms.revoke('SYSA', 'xyz'), 'hexadecimal'],
      [() => platforms.changeKey('SYSA', { key: pki.key, graceSeconds: 1 }), 'the current key'],
      [() => searches.create({ name: 'x', kind: 'container', dn: 'ou=a,,' }), 'not a distinguished name'],
      [() => searches.create({ name: 'x', kind: 'group', dn: '' }), 'needs a DN'],
      [() => searches.create({ name: 'x', kind: 'user', dn: 'cn=a', depth: 1 }), 'Only a container'],
      [() => searches.update('all', { includeUsers: false, includeGroups: false }), 'cover nothing'],
      [() => searches.remove('all'), 'used by DEFAULT'],
      [() => sets.update('DEFAULT', { searches: ['all', 'none'] }), 'no Search object named "none"'],
      [() => sets.update('DEFAULT', { namingAttribute: 'userPassword' }), 'cannot be a naming attribute'],
      [() => sets.remove('DEFAULT'), 'still has SYSA'],
      [() => exclusions.remove({ kind: 'name', value: 'ann' }), 'not excluded'],
      [() => trawls.approve(7), 'no Trawl 7'],
    ];
    for (const [act, text] of cases)
      await expect(act()).rejects.toMatchObject({ name: 'ModelError', message: expect.stringContaining(text) });
    expect(await snapshot()).toEqual(before);
  });

  it('searches the Census in pages, and empties it when nothing is covered', async () => {
    const ldif = [...names(12), 'a_b', 'Ärne'].map((name) => person(name)).join('');
    const { model, core } = await startCoreSite({ ldif, database: await database() });
    const found = async (filter: object) => (await model.census.search(filter)).items.map(({ name }) => name);
    const { next } = await model.census.search({ text: 'U1', set: 'default', limit: 2 });
    expect(await found({ text: 'U1', after: next })).toEqual(['u11']);
    expect([await found({ text: '_' }), await found({ text: 'äRN' }), await found({ kind: 'group' })]).toEqual([
      ['a_b'],
      ['Ärne'],
      [],
    ]);
    await model.platforms.remove('SYSA');
    await model.sets.remove('DEFAULT');
    await model.searches.remove('all');
    await core.catchUp();
    expect(await model.status()).toMatchObject({ users: 0, sets: [], platforms: [], cores: [{ keepsCensus: true }] });
  });
});

describe('a running core', () => {
  it.each([
    ['an address is taken off', { addresses: ['127.0.0.2'] }, 'BAD_CLIENT'],
    ['its certificate is revoked', { revoked: [pki.platform.identity.serial.toLowerCase()] }, 'BAD_CLIENT'],
    [
      'its key is past its grace',
      { key: generateKey(randomBytes), previousKey: { key: pki.key, until: 1 } },
      'KEY_EXPIRED',
    ],
  ])("closes a platform's connection when, in another process, %s", async (_, changes, code) => {
    const { model, connect } = await startCoreSite();
    const session = await connect();
    await model.platforms.update('SYSA', changes);
    expect((await session.ended).failure?.code).toBe(code);
    await expect(connect()).rejects.toThrow();
  });

  it('takes both keys during the grace period, holds a platform to its code page, and counts its connections', async () => {
    const { model, core, connect } = await startCoreSite({ ldif: person('ann') });
    const old = await connect();
    const { key } = await model.platforms.changeKey('SYSA', { graceSeconds: 3600 });
    await core.catchUp();
    for (const session of [old, await connect(), await connect('SYSA', key)])
      expect(await check(session, 'ann')).toBe(0);
    await eventually(async () => expect((await model.status()).platforms[0].connections).toBe(3));
    await model.platforms.update('SYSA', { codePage: 'cp273' });
    await core.catchUp();
    await expect(connect()).rejects.toMatchObject({ failure: { code: 'UNSUPPORTED_CODE_PAGE' } });
  });

  it("takes up a renewed certificate, and does not start with a platform's", async () => {
    const { site, core } = await startCoreSite();
    const renewed = await pki.issue({ role: 'core', name: 'CORE1' });
    saveCredentials(site.credentials('core'), renewed);
    await eventually(async () => {
      const session = await dial({
        host: '127.0.0.1',
        port: core.port,
        credentials: pki.platform,
        peerRole: 'core',
        key: pki.key,
        codePage: DEFAULT_CODE_PAGE,
      });
      session.destroy();
      expect(session.peer.serial).toBe(renewed.identity.serial);
    });
    saveCredentials(site.credentials('core'), pki.platform);
    await expect(runCore(site)).rejects.toThrow('FOC007E');
  });

  it('answers what is in flight at SIGTERM, and exits with 0', async () => {
    const { site } = await makeCoreSite();
    const command = startFanout(['core', '--site', site.root]);
    await command.waitFor('OBJ010I');
    const session = await connect(Number(/AUDG001I .*?127\.0\.0\.1:(\d+)/.exec(command.output())![1]));
    const waiting = (await attach(session)).get(1, 65_000);
    await session.request({ type: 'ping' });
    const { status, stdout, stderr } = await command.stop();
    expect((await waiting).events).toEqual([]);
    expect({ status, stderr, last: stdout.trim().split('\n').at(-1) }).toEqual({
      status: 0,
      stderr: '',
      last: 'AUDG002I The core has stopped',
    });
  });
});

describe('core.json', () => {
  it('is read back as it was written, also from Windows', async () => {
    const { site } = await makeCoreSite();
    const written = writeDefaultCoreSettings(site, 4000);
    expect(written).toMatchObject({
      listen: { host: '127.0.0.1', port: 4000 },
      web: { port: 4002 },
      database: { type: 'sqlite' },
    });
    writeFileSync(site.coreSettings, `\uFEFF${JSON.stringify(written, null, 2).replaceAll('\n', '\r\n')}`, 'utf16le');
    expect(loadCoreSettings(site)).toEqual(written);
    rmSync(site.coreSettings);
    expect(() => loadCoreSettings(site)).toThrow('is not the site of a core');
  });

  it.each([
    ['{"format": 2, "new": 1}', 'gives format 2; this release knows 1'],
    ['[]', 'gives format none'],
    ['{"format": 1, "pollSecs": 1}', 'pollSecs'],
    ['{"format": 1, "deletionGuard": {"share": 10}}', 'deletionGuard.share'],
    ['{"format": 1, "attributes": ["cn", "userPassword"]}', 'attributes.1: must be'],
    ['{"format": 1,\n"database": {"url": "postgres://a:hush@b",}}', 'not JSON, at line 2'],
    ['{"format": 1, "database": {"url": hush}}', 'not JSON'],
    ['{"format": 1, "database": {"type": "postgres", "url": "mysql://a:hush@127.0.0.1/x"}}', 'database.url'],
    [
      '{"format": 1, "database": {"type": "postgres", "url": "postgres://a:1/hush@127.0.0.1/x"}}',
      'URL of the database is malformed',
    ],
  ])('%s is refused, with no password shown', async (content, text) => {
    const { site } = await makeCoreSite();
    writeFileSync(site.coreSettings, content);
    const error = await (async () => openModel(site))().catch((caught) => caught);
    expect(error.message).toContain(text);
    expect(`${error.message} ${error.stack}`).not.toContain('hush');
  });

  it('leads to a clear message if its database is from a later release', async () => {
    const { site } = await makeCoreSite();
    openSqlite(site.database('core')).exec('INSERT INTO schema_version VALUES (99)').close();
    expect(await fanout(['core', '--site', site.root])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/FOC003E .*version 99.*\nUpgrade/),
    });
  });
});
