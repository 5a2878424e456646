import { describe, expect, it } from 'vitest';
import { addUser, event, renameUser } from '../../harness/events.js';
import { zosmfHost } from '../../harness/zosmf/host.js';

describe('a rename on a real host', () => {
  it('is held, also in a swap, and goes through once the statement is there', async () => {
    const { send, acf2, applier, settings } = await zosmfHost();
    await send(addUser('ann'), addUser('bob'), addUser('cy'));
    await acf2.acf('CHANGE ANN TSO');
    const handled = await send(renameUser('cy', 'di'), renameUser('ann', 'bob'), renameUser('bob', 'ann'));
    expect(handled.map(({ result }) => result)).toEqual(['excluded', 'excluded', 'excluded']);
    expect(handled[0].reason).toMatch(/^Renaming CY to DI is held.*key rings.*ACF2.RENAME ALLOW.*CY keeps its name/);
    await applier().open();
    expect(['ANN', 'BOB', 'CY'].map((name) => acf2.fields(name)!.SUSPEND)).toEqual([true, true, true]);
    expect(acf2.changes.filter((text) => /^DELETE|USING/.test(text))).toEqual([]);

    Object.assign(settings, { acf2Rename: 'ALLOW' });
    await applier().open();
    expect(['ANN', 'BOB', 'DI'].map((name) => acf2.fields(name)!.SUSPEND)).toEqual([undefined, undefined, undefined]);
    expect([acf2.fields('CY'), acf2.fields('BOB')!.TSO]).toEqual([undefined, true]);
  });

  it("moves no leaver's logonid aside, and the name passes on when that is deleted", async () => {
    const { send, acf2, host } = await zosmfHost();
    await send(addUser('bob'), event('deletePendingUser', 'bob'));
    const [held] = await send(addUser('bob', { object: 'new' }));
    expect(held).toMatchObject({ result: 'excluded', reason: expect.stringContaining('aside is held') });
    expect([acf2.fields('$FO00001'), acf2.fields('BOB')!.SUSPEND]).toEqual([undefined, true]);
    await send(event('deleteUser', 'bob'));
    expect([host.view.linkTo('logonid', 'BOB')?.objectId, acf2.fields('BOB')!.SUSPEND]).toEqual(['new', undefined]);
  });
});
