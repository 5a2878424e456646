import { describe, expect, it } from 'vitest';
import { undoJob } from '../../../src/acf2/changes/undo-job.js';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { recordsToList } from '../../../src/acf2/remote/sent-changes.js';
import { addGroup, addUser, event } from '../../harness/events.js';
import { atEnd } from '../../harness/cleanup.js';
import { zosmfHost } from '../../harness/zosmf/host.js';
import { recordsOf } from '../changes/records.js';

async function withRecord(setup = {}) {
  const fixture = await zosmfHost(setup);
  const database = EmbeddedAcf2.open(fixture.path);
  atEnd(() => database.close());
  const { store } = database;
  return Object.assign(fixture, { store, changes: (span = {}) => [...store.changes.list(span)] });
}

describe('the record of changes on a real host', () => {
  it('has each confirmed step with its job, and its undo puts the host back', async () => {
    const { send, acf2, standIn, store, changes, host } = await withRecord({ sendPasswords: true });
    await send(addGroup('pay'), addUser('bob', { groups: ['pay'] }), addUser('cy', { groups: ['pay'] }));
    await acf2.acf('CHANGE BOB TSO', 'SET PROFILE(USER) DIV(OMVS)', 'INSERT BOB UID(7)');
    const [before, first] = [recordsOf(acf2.database.store), changes().length + 1];
    await send(event('deleteUser', 'bob'), event('disableUser', 'cy'), addUser('di', { groups: ['pay'] }));
    const suspension = changes({ first, name: 'CY' });
    const { jobid } = standIn.submitted.find(({ cards }) => cards.includes('CHANGE CY SUSPEND'))!;
    expect(suspension).toMatchObject([{ job: jobid, cause: { kind: 'disableUser' }, commands: ['CHANGE CY SUSPEND'] }]);

    await acf2.acf('CHANGE DI CICS');
    await host.listAgain(recordsToList(store, { first }));
    const { cards, omissions } = undoJob(store, { first }, { onHost: true });
    expect(omissions.join()).toContain('logonid DI: it is not deleted');
    await acf2.acf(...cards);
    await acf2.acf('DELETE DI');
    expect(recordsOf(acf2.database.store)).toEqual(before);

    await send(event('replicatePassword', 'cy', { password: 'Sesame1' }));
    expect(changes().at(-1)!.records).toMatchObject([{ key: 'CY', password: 'set' }]);
    expect(JSON.stringify(changes())).not.toMatch(/sesame/i);
  });

  it('has nothing of what the host refused, and loses nothing in a crash before the confirmation', async () => {
    const fixture = await withRecord();
    const { send, acf2, standIn, changes } = fixture;
    await send(addUser('bob'), addUser('cy'));
    acf2.intercept = (text) => (text === 'CHANGE CY SUSPEND' ? ['ACF99999 REFUSED'] : undefined);
    await send(event('disableUser', 'cy'));
    expect(changes({ first: 3 })).toEqual([]);

    standIn.rewrite = (lines) => {
      if (lines.some((line) => line.includes('CHANGE BOB SUSPEND'))) fixture.host.close();
      return lines;
    };
    const events = fixture.events(event('disableUser', 'bob'));
    await expect(fixture.applier().apply(events)).rejects.toThrow();
    expect([acf2.fields('BOB')!.SUSPEND, changes({ first: 3 })]).toEqual([true, []]);
    fixture.restart();
    await fixture.applier().apply(events);
    expect(changes({ first: 3 })).toMatchObject([
      { cause: { kind: 'disableUser' }, records: [{ key: 'BOB', before: {}, after: { SUSPEND: true } }] },
    ]);
  });
});
