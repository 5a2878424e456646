import { describe, expect, it, onTestFinished } from 'vitest';
import { undoJob } from '../../../src/acf2/changes/undo-job.js';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { describeCommand } from '../../../src/acf2/model/cards.js';
import { renderJob } from '../../../src/acf2/model/job.js';
import { DEFAULT_REMOTE_TIMINGS } from '../../../src/acf2/remote/options.js';
import { makePlatform } from '../../harness/applier.js';
import { addGroup, addUser, event } from '../../harness/events.js';
import { zosmfHost, zosmfHostOnVirtualTime } from '../../harness/zosmf/host.js';

const [PASSWORD, PHRASE] = ['Tulip42', 'a phrase of some length'];
const replicate = (password: string) => event('replicatePassword', 'ANN', { password });
const REQUIRE_PASSWORDS = ['SET CONTROL(GSO)', 'CHANGE PSWD PSWDREQ', 'F ACF2,REFRESH(PSWD)'];
const passwordsIn = (cards: string[]) =>
  [...cards.join('\n').matchAll(/PASSWORD\('(.{8})'\)/g)].map(([, text]) => text);

async function withBothSecrets() {
  const fixture = await zosmfHostOnVirtualTime({ sendPasswords: true });
  await fixture.acf2.acf(`INSERT ANN PASSWORD(Older1) PWPHRASE('an older phrase') NOPSWD-EXP NOPWP-EXP`);
  await fixture.send(addUser('ANN'));
  const working = async () => {
    const found = [];
    for (const secret of ['Older1', 'an older phrase', PASSWORD, PHRASE]) {
      if (await fixture.acf2.accepts('ANN', secret)) found.push(secret);
    }
    return found;
  };
  expect(await working()).toEqual(['Older1', 'an older phrase']);
  return Object.assign(fixture, { working });
}

describe('a password and a phrase on the host', () => {
  it('give way to each other, whether an event or a logon brings the new one', async () => {
    const { results, working, host, clock, acf2 } = await withBothSecrets();
    for (const secret of [PHRASE, PASSWORD]) {
      expect([await results(replicate(secret)), await working()]).toEqual([['success'], [secret]]);
    }
    host.startupWarnings();
    for (const secret of [PHRASE, PASSWORD]) {
      await host.storePassword('ANN', secret);
      await clock.nextRound();
      expect(await working()).toEqual([secret]);
    }
    expect(acf2.errors).toEqual([]);
  });

  it('are confirmed by a PWPHRASE record alone, as a real host prints it', async () => {
    const { results, working, acf2, standIn } = await withBothSecrets();
    acf2.promptsWithSetting = true;
    expect([await results(replicate(PHRASE)), await working()]).toEqual([['success'], [PHRASE]]);
    const output = standIn.submitted.at(-1)!.spool.get('SYSTSPRT')!;
    const answer = output.slice(output.indexOf('CHANGE ANN NOPWP-EXP') + 1);
    expect(answer.slice(0, 2)).toEqual(['', expect.stringMatching(/^PWPHRASE \/ ANN LAST CHANGED BY FANSVC/)]);
  });

  it('both end with an erase', async () => {
    const { results, working } = await withBothSecrets();
    expect([await results(replicate('a;b/*c')), await working()]).toEqual([['warning'], []]);
  });

  it('are erased again until the host has deleted the phrase', async () => {
    const { send, working, host, clock, acf2, ids } = await withBothSecrets();
    await send(replicate(PHRASE));
    acf2.intercept = (text) => (text === 'DELETE ANN' ? ['ACF99001 NOT ALLOWED'] : undefined);
    await host.erasePassword('ANN');
    await clock.nextRound();
    expect([await working(), ids()]).toEqual([[PHRASE], ['FOZ050E']]);
    acf2.intercept = () => undefined;
    clock.setDate(clock.now() + DEFAULT_REMOTE_TIMINGS.retryMs);
    await clock.nextRound();
    expect(await working()).toEqual([]);
  });

  it.each([
    [PASSWORD, /^DELETE ANN/, 'An old phrase of ANN may still work'],
    [PASSWORD, /^SET PROFILE\(USER\) DIV\(PWPHRASE/, 'Cannot read the phrase of ANN'],
    [PHRASE, /^CHANGE ANN PASSWORD/, 'Its old password may still work'],
    [PHRASE, /^CHANGE ANN PWPHRASE/, 'It says: ACF99001.'],
  ])('report no success for %j if the host refuses %s', async (secret, refused, reason) => {
    const { send, acf2 } = await withBothSecrets();
    acf2.intercept = (text) => (refused.test(text) ? ['ACF99001 NOT ALLOWED'] : undefined);
    expect(await send(replicate(secret))).toMatchObject([{ result: 'error', reason: expect.stringContaining(reason) }]);
    expect(acf2.fields('ANN')).toBeDefined();
  });
});

describe('a password on INSERT', () => {
  it('is asked for by name where the host requires one', async () => {
    const { acf2, send } = await zosmfHost();
    const platform = makePlatform();
    await Promise.all([acf2.acf(...REQUIRE_PASSWORDS), platform.acf(...REQUIRE_PASSWORDS)]);
    const refusal = { result: 'error', reason: expect.stringContaining('add ACF2.INSERTPASSWORD') };
    expect([await send(addUser('ANN')), await platform.send(addUser('ANN'))]).toMatchObject([[refusal], [refusal]]);
  });

  it('is random and expired, and is on its card and nowhere else', async () => {
    const { standIn, acf2, send, written } = await zosmfHost({ statements: 'ACF2.INSERTPASSWORD' });
    await acf2.acf(...REQUIRE_PASSWORDS);
    acf2.intercept = (text) => (text.startsWith('INSERT CY') ? [`ACF99001 NOT ALLOWED: ${text}`] : undefined);
    const handled = await send(addUser('ANN'), addUser('BOB'), addUser('CY'));
    expect(handled.map(({ result }) => result)).toEqual(['success', 'success', 'error']);
    const passwords = passwordsIn(standIn.submitted.flatMap(({ cards }) => cards));
    expect(new Set(passwords).size).toBe(3);
    const entry = await acf2.database.systemEntry({ logonid: 'ANN', password: passwords[0] });
    expect([entry, standIn.jobs]).toMatchObject([{ reason: 'passwordExpired' }, []]);
    expect(handled[0].commands.map(describeCommand)).toEqual(['INSERT ANN PASSWORD(********) PSWD-EXP']);
    const kept = written() + JSON.stringify(handled);
    expect(passwords.filter((password) => kept.includes(password))).toEqual([]);
  });

  it('goes into an undo, which a host that also refuses empty roles takes', async () => {
    const { acf2, send, path } = await zosmfHost();
    const mirror = EmbeddedAcf2.open(path);
    onTestFinished(() => mirror.close());
    await send(addUser('ANN'), addGroup('PAY'));
    const first = [...mirror.store.changes.list()].length + 1;
    await send(event('deleteUser', 'ANN'), event('deleteGroup', 'PAY'));
    const { cards, holdsPasswords } = undoJob(mirror.store, { first }, { insertPasswords: true, onHost: true });
    await acf2.acf(...REQUIRE_PASSWORDS);
    acf2.refusesEmptyRoles = true;
    await acf2.run([...cards]);
    expect([holdsPasswords, acf2.errors, acf2.database.view.hasRole('PAY')]).toEqual([true, [], true]);
    expect(acf2.fields('ANN')).toMatchObject({ 'PSWD-EXP': true });
  });

  it('satisfies the embedded ACF2, from the Receiver and from a job, which says what it holds', async () => {
    const [direct, carded] = [makePlatform('ACF2.INSERTPASSWORD'), makePlatform()];
    for (const platform of [direct, carded]) await platform.acf(...REQUIRE_PASSWORDS);
    const [{ commands }] = await direct.send(addUser('ANN'));
    const job = renderJob(commands);
    await carded.acf(...job);
    for (const platform of [direct, carded]) expect(platform.fields('ANN')).toMatchObject({ 'PSWD-EXP': true });
    expect(job.join('\n')).toContain('//* This job holds first passwords.');
    expect(passwordsIn(renderJob(commands))).not.toEqual(passwordsIn(job));
    await direct.send(replicate(PASSWORD));
    expect(await direct.admits('ANN', PASSWORD)).toBe(true);
  });
});
