import { rmSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../../src/acf2/embedded/embedded-acf2.js';
import { DEFAULT_REMOTE_TIMINGS } from '../../../../src/acf2/remote/options.js';
import { addUser, event } from '../../../harness/events.js';
import { eventually } from '../../../harness/wait.js';
import { SERVICE } from '../../../harness/batch-acf2.js';
import { zosmfHostOnVirtualTime } from '../../../harness/zosmf/host.js';

/** ANN is provisioned, and has the same password on the host as in the directory. */
async function withAnn(setup: Parameters<typeof zosmfHostOnVirtualTime>[0] = {}) {
  const fixture = await zosmfHostOnVirtualTime(setup);
  await fixture.acf2.acf('INSERT ANN PASSWORD(Tulip42)');
  await fixture.send(addUser('ANN'));
  const enter = async (logonid: string, password: string, more = {}) => {
    const result = await fixture.host.systemEntry({ logonid, password, ...more });
    return result.allowed ? 'allowed' : result.reason;
  };
  /** As when no core can be reached. */
  const fallBack = (password: string, logonid = 'ANN') => enter(logonid, password, { forDirectory: true });
  return Object.assign(fixture, { enter, fallBack });
}

describe('a local password check', () => {
  it('is made by the host, with no job, and its token is logged out', async () => {
    const { standIn, acf2, enter } = await withAnn();
    await acf2.acf("INSERT LOCAL PWPHRASE('a phrase: with a colon')");
    const jobs = standIn.submitted.length;
    expect(await enter('LOCAL', 'a phrase: with a colon')).toBe('allowed');
    expect([standIn.count('logout'), standIn.tokens.size, standIn.submitted.length]).toEqual([1, 0, jobs]);
  });

  it("takes a user's 401 for a wrong password, and goes on", async () => {
    const { enter, results } = await withAnn();
    expect([await enter('ANN', 'wrong'), await enter('ANN', 'Tulip42')]).toEqual(['wrongPassword', 'allowed']);
    expect(await results(addUser('BOB'))).toEqual(['success']);
  });

  it.each([
    { status: 500, body: {} },
    { status: 503, body: '' },
    { status: 403, body: '' },
    { status: 200, body: "<html>A proxy's page</html>" },
    { status: 200, body: { returnCode: 8, reasonCode: 1 }, headers: { 'Set-Cookie': 'jwtToken=abc' } },
    'lose',
    'hang',
  ] as const)('gives no verdict on %o', async (fate) => {
    const { standIn, host, clock } = await zosmfHostOnVirtualTime({ timings: { authenticateMs: 200 } });
    standIn.meddle = async () => {
      if (fate === 'hang') await clock.advance(200);
      return fate;
    };
    await expect(host.systemEntry({ logonid: 'ANN', password: 'Tulip42' })).rejects.toThrow(/^FOZ0(01|02|40)E/);
  });

  it('stands if the token cannot be logged out, with a warning', async () => {
    const { standIn, enter, ids, written } = await withAnn();
    standIn.meddle = ({ kind }, serve) => (kind === 'logout' ? { status: 500, body: '' } : serve());
    expect([await enter('ANN', 'Tulip42'), ids()]).toEqual(['allowed', ['FOZ041W']]);
    expect(written()).not.toMatch(/LtpaToken2|Tulip42/);
  });

  it("is never passed on for the service's own logonid, a name that is none, or no password", async () => {
    const { standIn, enter } = await withAnn();
    const verdicts = [await enter(SERVICE.user, SERVICE.password), await enter('ANN:X', 'y'), await enter('ANN', '')];
    expect([verdicts, standIn.count('login')]).toEqual([['restricted', 'missing', 'wrongPassword'], 0]);
  });

  it("changes a local user's password at the host, which has the last word", async () => {
    const { acf2, enter } = await withAnn();
    const veto = () => Promise.resolve({ id: 'FOG111E', text: 'NO' });
    expect(await enter('ANN', 'Tulip42', { newPassword: 'Rose77', newPasswordExit: veto })).toBe('newPasswordRefused');
    expect(await enter('ANN', 'Tulip42', { newPassword: 'Rose77' })).toBe('allowed');
    await acf2.acf('SET CONTROL(GSO)', 'CHANGE PSWD MINPSWD(5)', 'F ACF2,REFRESH(PSWD)');
    expect(await enter('ANN', 'Rose77', { newPassword: 'abc' })).toBe('newPasswordRefused');
    expect(await acf2.accepts('ANN', 'Rose77')).toBe(true);
  });
});

describe('a check that stands in for the directory', () => {
  it('needs both the copy and the host to agree', async () => {
    const { standIn, acf2, host, fallBack } = await withAnn();
    expect([await fallBack('Tulip42'), standIn.count('login')]).toEqual(['noStoredPassword', 0]);
    await host.storePassword('ANN', 'Tulip42');
    expect(await fallBack('Tulip42')).toBe('allowed');
    await acf2.acf('CHANGE ANN SUSPEND');
    expect(await fallBack('Tulip42')).toBe('wrongPassword');
  });

  it.each([
    ['rejected', (host) => host.erasePassword('ANN', 'Tulip42')],
    ['erased', (host) => host.erasePassword('ANN')],
    ['set aside', (host) => host.setPasswordAside('ANN')],
    ['replaced', (host) => host.storePassword('ANN', 'Rose77')],
  ])('refuses a password that was %s, though the host still has it', async (how, drop) => {
    const fixture = await withAnn();
    await fixture.host.storePassword('ANN', 'Tulip42');
    await drop(fixture.host);
    fixture.restart();
    expect(await fixture.fallBack('Tulip42')).toBe(how === 'replaced' ? 'wrongPassword' : 'noStoredPassword');
    expect(await fixture.acf2.accepts('ANN', 'Tulip42')).toBe(true);
  });

  it('leaves a logonid to the host until it has a link', async () => {
    const { acf2, host, fallBack } = await withAnn();
    await acf2.acf('INSERT OLD PASSWORD(Tulip42)');
    const putBack = await host.setPasswordAside('OLD');
    await putBack();
    expect(await fallBack('Tulip42', 'OLD')).toBe('allowed');
    await host.changeState(() => ({
      state: [{ kind: 'link', link: { objectId: 'old', kind: 'logonid', name: 'OLD' } }],
    }));
    expect(await fallBack('Tulip42', 'OLD')).not.toBe('allowed');
  });
});

describe('what a logon leaves to do', () => {
  it('holds here at once, outlives a restart, and reaches the host when a job runs', async () => {
    const fixture = await withAnn();
    const { standIn, acf2, clock } = fixture;
    standIn.holds = () => true;
    await fixture.host.setGatewayBit('ANN', 'SUSPEND');
    expect(fixture.host.entryState('ANN')).toMatchObject({ bars: ['suspended'], gatewayBits: ['SUSPEND'] });
    expect(await fixture.enter('ANN', 'Tulip42')).toBe('suspended');
    const polls = standIn.count('status');
    await clock.advance(DEFAULT_REMOTE_TIMINGS.syncIntervalMs);
    await eventually(() => expect(standIn.count('status')).toBeGreaterThan(polls));
    fixture.restart();
    standIn.holds = () => false;
    fixture.host.startupWarnings();
    await clock.nextRound();
    expect(fixture.host.view.logonid('ANN')?.gatewayBits).toEqual(['SUSPEND']);

    await fixture.host.liftGatewayBits('ANN');
    expect(fixture.host.entryState('ANN')).toMatchObject({ bars: [], gatewayBits: [] });
    await clock.nextRound();
    expect([acf2.changes, standIn.jobs]).toEqual([['CHANGE ANN SUSPEND', 'CHANGE ANN NOSUSPEND'], []]);
  });

  it('is not admitted by the short way while a SUSPEND waits', async () => {
    const { host } = await withAnn();
    await host.storePassword('ANN', 'Tulip42');
    expect(host.admitAgain('ANN', 'Tulip42', { owner: 'ANN' })).toBe(true);
    await host.setGatewayBit('ANN', 'SUSPEND');
    expect(host.admitAgain('ANN', 'Tulip42', { owner: 'ANN' })).toBe(false);
  });

  it('goes before a later event, which therefore has the last word', async () => {
    const { acf2, host, send } = await withAnn();
    await send(event('disableUser', 'ANN'));
    await host.liftGatewayBits('ANN');
    await send(event('disableUser', 'ANN'));
    expect(acf2.changes).toEqual(['CHANGE ANN SUSPEND', 'CHANGE ANN NOSUSPEND', 'CHANGE ANN SUSPEND']);
    expect(host.entryState('ANN').bars).toEqual(['suspended']);
  });

  it('does not lift a SUSPEND that an administrator has taken over, nor one on a new privilege', async () => {
    const { acf2, host, send, ids } = await withAnn();
    await send(event('disableUser', 'ANN'), addUser('BOB', { disabled: true }));
    await acf2.acf('CHANGE ANN SUSPEND', 'CHANGE BOB SECURITY');
    acf2.changes.length = 0;
    await host.liftGatewayBits('ANN');
    await host.liftGatewayBits('BOB');
    await send(event('moveUser', 'ANN'));
    expect([acf2.changes, ids()]).toEqual([[], ['FOZ051W']]);
    expect(host.entryState('ANN')).toMatchObject({ bars: ['suspended'], gatewayBits: [] });
    expect(host.entryState('BOB')).toMatchObject({ bars: ['suspended'], privileged: true });
  });

  it('bars a logonid that has gained a privilege, but not one that has been given back to the host', async () => {
    const { acf2, host, send } = await withAnn();
    await send(addUser('BOB'));
    await acf2.acf('CHANGE BOB SECURITY');
    acf2.changes.length = 0;
    for (const logonid of ['ANN', 'BOB']) await host.setGatewayBit(logonid, 'SUSPEND');
    await host.changeState(() => ({ state: [{ kind: 'endLink', record: 'logonid', name: 'ANN' }] }));
    await send(event('moveUser', 'BOB'));
    expect(acf2.changes).toEqual(['CHANGE BOB SUSPEND']);
  });

  it('keeps the user out here, and tries again, while the host refuses a SUSPEND', async () => {
    const { acf2, host, ids, enter, clock } = await withAnn();
    acf2.intercept = (text) => (text.startsWith('CHANGE') ? ['ACF99001 NOT ALLOWED'] : undefined);
    await host.setGatewayBit('ANN', 'CANCEL');
    await clock.nextRound();
    expect(ids()).toContain('FOZ050E');
    expect(await enter('ANN', 'Tulip42')).toBe('cancelled');
    acf2.intercept = () => undefined;
    await clock.nextRound();
    expect(acf2.fields('ANN')).not.toHaveProperty('CANCEL');
    clock.setDate(clock.now() + DEFAULT_REMOTE_TIMINGS.retryMs);
    await clock.nextRound();
    expect(acf2.fields('ANN')).toMatchObject({ CANCEL: true });
  });

  it('says once that the host is away, and when it is back', async () => {
    const { standIn, host, ids, clock } = await withAnn();
    const before = standIn.count('submit');
    standIn.meddle = ({ kind }, serve) =>
      standIn.count(kind) <= before + 3 && kind === 'submit' ? { status: 403, body: '' } : serve();
    await host.setGatewayBit('ANN', 'SUSPEND');
    for (let round = 0; round < 3; round++) await clock.nextRound();
    expect(ids()).toEqual(['FOZ052E']);
    await clock.nextRound();
    expect(ids()).toEqual(['FOZ052E', 'FOZ053I']);
  });

  it("has the logonid read again, so that an administrator's change is learnt", async () => {
    const { acf2, host, clock } = await withAnn();
    await acf2.acf('CHANGE ANN EXPIRE(01/01/01)', 'INSERT OLD');
    expect([host.entryState('ANN').bars, host.entryState('OLD').bars]).toEqual([[], ['missing']]);
    await clock.nextRound();
    expect([host.entryState('ANN').bars, host.entryState('OLD').bars]).toEqual([['expired'], []]);
  });
});

describe('a password that the directory accepts at logon', () => {
  it('goes in no job unless that is asked for', async () => {
    const { standIn, host, send } = await withAnn();
    await host.storePassword('ANN', 'Rose77');
    await host.erasePassword('ANN');
    await send(event('moveUser', 'ANN'));
    expect(standIn.submitted.flatMap(({ cards }) => cards).filter((card) => /PASSWORD|PWPHRASE/.test(card))).toEqual(
      [],
    );
  });

  it('waits encrypted, is sent once, and is replaced when it is erased', async () => {
    const fixture = await withAnn({ sendPasswords: true });
    const { acf2, clock } = fixture;
    await fixture.host.storePassword('ANN', 'Rose77');
    expect(fixture.written()).not.toContain('Rose77');
    fixture.restart();
    expect(fixture.host.startupWarnings().map(({ id }) => id)).toEqual(['FOZ060W']);
    await clock.nextRound();
    expect(acf2.changes).toContain('CHANGE ANN NOPSWD-EXP');
    await fixture.host.storePassword('ANN', 'Rose77');
    const putBack = await fixture.host.setPasswordAside('ANN');
    await putBack();
    await fixture.send(event('moveUser', 'ANN'));
    expect([acf2.changes.length, await fixture.fallBack('Rose77')]).toEqual([2, 'allowed']);

    await fixture.host.erasePassword('ANN', 'Rose77');
    await clock.nextRound();
    expect(acf2.changes).toHaveLength(4);
    expect(await acf2.accepts('ANN', 'Rose77')).toBe(false);
    expect(fixture.written()).not.toContain('Rose77');
  });

  it('does not show its length while it waits', async () => {
    const { host, path } = await withAnn({ sendPasswords: true });
    const database = EmbeddedAcf2.open(path);
    onTestFinished(() => database.close());
    const lengths = [];
    for (const password of ['a', 'Rose77', 'é"'.repeat(50)]) {
      await host.storePassword('ANN', password);
      lengths.push(JSON.parse(database.view.recall('zosmf errand ANN PASSWORD')!).sealed.length);
    }
    expect(lengths).toEqual([lengths[0], lengths[0], lengths[0]]);
  });

  it('is sent though it was version 0.1.0 that left it waiting', async () => {
    const { acf2, host, options, send, ids } = await withAnn({ sendPasswords: true });
    // What that version's own code made of Rose77, for ANN, under this key.
    const sealed = 'cboOS0CSeaFPhE+7qUJf+BFGsUR8yilGm7VAjfGIA5m+kA==';
    writeFileSync(options.keyFile, Buffer.alloc(32, 7));
    const value = JSON.stringify({ subject: 'PASSWORD', sealed, logonid: 'ANN', privileged: false, id: '1', due: 0 });
    await host.changeState(() => ({ state: [{ kind: 'remember', key: 'zosmf errand ANN PASSWORD', value }] }));
    await send(event('moveUser', 'ANN'));
    expect([await acf2.accepts('ANN', 'Rose77'), ids()]).toEqual([true, []]);
  });

  it('gives way to an unknown one if it cannot go on a card, and the log does not say why not', async () => {
    const { acf2, host, logged, clock } = await withAnn({ sendPasswords: true });
    await host.storePassword('ANN', 'a;b');
    // The first round finds that it cannot be sent, and queues the unknown one.
    await clock.nextRound();
    await clock.nextRound();
    expect(acf2.changes).toContain('CHANGE ANN NOPSWD-EXP');
    expect(await acf2.accepts('ANN', 'Tulip42')).toBe(false);
    expect(logged).toMatchObject([{ id: 'FOZ050E', msg: expect.not.stringContaining(';') }]);
  });

  it('is dropped, with an error, if its key is lost', async () => {
    const { acf2, host, options, send, ids } = await withAnn({ sendPasswords: true });
    await host.storePassword('ANN', 'Rose77');
    rmSync(options.keyFile);
    await send(event('moveUser', 'ANN'));
    expect([ids(), acf2.changes]).toEqual([['FOZ050E'], []]);
  });

  it('does not fall on the next holder of the name', async () => {
    const { standIn, acf2, host, send } = await withAnn({ sendPasswords: true });
    standIn.meddle = async ({ body }, serve) => {
      if (body.includes('DELETE ANN')) await host.storePassword('ANN', 'Rose77');
      return serve();
    };
    await send(event('deleteUser', 'ANN'), addUser('ANN', { object: 'another' }));
    await send(event('moveUser', 'ANN', { object: 'another' }));
    expect(acf2.changes).toEqual(['DELETE ANN', 'INSERT ANN']);
  });
});
