import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { addUser, attributes, event } from '../../harness/events.js';
import { zosmfHostOnVirtualTime } from '../../harness/zosmf/host.js';

/** Today is 03/04/05, which is a real date in every order. */
async function hostWith(order: string, { listsOptions = true, dateOrder = 'MDY' } = {}) {
  vi.useFakeTimers({ toFake: ['Date'], now: new Date(2005, 2, 4, 12) });
  onTestFinished(() => void vi.useRealTimers());
  const fixture = await zosmfHostOnVirtualTime({ statements: 'ACF2.MAP ends EXPIRE', dateOrder });
  await fixture.acf2.acf('SET CONTROL(GSO)', `CHANGE OPTS DATE(${order})`, 'F ACF2,REFRESH(OPTS)');
  if (!listsOptions) fixture.acf2.intercept = (text) => (text === 'LIST OPTS' ? ['ACF99001 NOT ALLOWED'] : undefined);
  return fixture;
}

describe('a wrong ACF2.DATEFORMAT', () => {
  it.each([
    ['GSO OPTS', 'YMD', true, {}, 'GSO OPTS has DATE(YMD)'],
    ['a date that cannot be', 'DMY', false, { EXPIRE: '2040-06-25' }, 'ANN has EXPIRE 25/06/40'],
    ['a past in the future', 'YMD', false, { 'ACC-DATE': '2004-02-28' }, 'cannot be in the future'],
    [
      'the date of a change',
      'DMY',
      false,
      { 'CRE-TOD': '2001-01-01T08:00', 'UPD-TOD': '2001-01-01T08:00' },
      'ANN has UPD-TOD 04/03/05 for today',
    ],
  ])('is found from %s, and does not stop a suspension', async (_, order, listsOptions, fields, clue) => {
    const { acf2, results, logged, host } = await hostWith(order, { listsOptions });
    acf2.fill({ logonids: { ANN: fields } });
    expect(await results(addUser('ANN', { disabled: true }))).toEqual(['success']);
    expect(acf2.fields('ANN')).toMatchObject({ SUSPEND: true });
    // A listing that cannot be read keeps its job on the host, and says so.
    const kept = 'EXPIRE' in fields ? [{ id: 'FOZ080W', msg: expect.stringContaining('kept on the host') }] : [];
    expect(logged).toMatchObject([...kept, { id: 'FOZ072E', msg: expect.stringContaining(clue) }]);
    expect(host.problems()).toEqual([expect.stringMatching(`Put ACF2.DATEFORMAT (... or )?${order}`)]);
  });

  it.each(['MDY', 'DMY', 'YMD'])("is not found where %s is right, whatever a user's name says", async (order) => {
    const { acf2, results, logged } = await hostWith(order, { dateOrder: order });
    const user = addUser('ANN', attributes({ fullName: 'UPD-TOD(31/12/99)', ends: '2006-01-02' }));
    expect([await results(user), logged]).toEqual([['success'], []]);
    expect(acf2.fields('ANN')).toMatchObject({ EXPIRE: '2006-01-02' });
  });

  it('keeps dates off the host and out of a rehearsal, until it is mended', async () => {
    const fixture = await hostWith('DMY');
    const sent = fixture.events(addUser('ANN', attributes({ ends: '2006-01-02' })));
    const parked = [{ result: 'error', reason: expect.stringMatching(/EXPIRE of ANN cannot be set.*DATEFORMAT DMY/) }];
    const copy = fixture.host.rehearsal();
    expect(await fixture.applier({ host: copy }).apply(sent)).toMatchObject(parked);
    copy.close();
    expect([await fixture.applier().apply(sent), fixture.acf2.changes]).toMatchObject([parked, []]);
    fixture.restart({ dateOrder: 'DMY' });
    await fixture.applier().apply(sent);
    expect([fixture.acf2.fields('ANN')?.EXPIRE, fixture.host.problems()]).toEqual(['2006-01-02', []]);
  });

  it('stops a reconciliation', async () => {
    const snapshot = (await hostWith('DMY')).host.snapshot();
    onTestFinished(() => snapshot.close());
    await expect(snapshot.read([], new AbortController())).rejects.toThrow('FOZ072E');
  });

  it('leaves the expiry of a logonid unknown, until it is listed in the right order', async () => {
    const fixture = await hostWith('DMY');
    // It has expired. Read with the month first, it would not until October.
    fixture.acf2.fill({ logonids: { ANN: { EXPIRE: '2005-01-10' }, BOB: {} } });
    await fixture.send(addUser('ANN'), addUser('BOB'));
    await fixture.host.storePassword('ANN', 'Tulip42');
    expect(fixture.host.admitAgain('ANN', 'Tulip42', { owner: 'ANN' })).toBe(false);
    const inOutage = fixture.host.systemEntry({ logonid: 'ANN', password: 'Tulip42', forDirectory: true });
    await expect(inOutage).rejects.toThrow('FOZ074E');
    fixture.restart({ dateOrder: 'DMY' });
    expect(['ANN', 'BOB'].map((name) => fixture.host.entryState(name).datesInDoubt)).toEqual([true, undefined]);
    await fixture.send(event('moveUser', 'ANN'));
    const { bars, datesInDoubt } = fixture.host.entryState('ANN');
    expect([bars, datesInDoubt]).toEqual([['expired'], undefined]);
  });
});
