import { expect, it } from 'vitest';
import { prepareRestoredSite } from '../../src/site/backup/after-restore.js';
import { MAX_ADOPTION_TEXT, MAX_ADOPTIONS } from '../../src/protocol/adoptions.js';
import type { HeldAdoption } from '../../src/protocol/messages.js';
import type { ProtocolSession } from '../../src/transport/session.js';
import { heldAdoption, heldAdoptions, reportAll } from '../harness/adoptions.js';
import { addPlatform, startCoreSite } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';

const put = async (session: ProtocolSession, first: number, total: number, held: HeldAdoption[]) =>
  (await session.request({ type: 'putAdoptions', first, total, held }, 60_000)).code;

onBothDatabases('held adoptions', (database) => {
  async function start() {
    const site = await startCoreSite({ database: await database() });
    const records = async (platform = 'SYSA') =>
      (await site.model.adoptions.list(platform)).map(({ record }) => record);
    return { ...site, session: await site.connect(), records };
  }

  it("replaces, adds to and empties one platform's list, with no lease", async () => {
    const { session, records, model, core, connect } = await start();
    await addPlatform(model, 'SYSB', 'DEFAULT');
    await core.catchUp();
    expect(await put(await connect('SYSB'), 0, 1, [heldAdoption('other')])).toBe(0);
    expect(await put(session, 0, 3, [heldAdoption('a'), heldAdoption('b')])).toBe(0);
    expect(await put(session, 2, 3, [heldAdoption('c')])).toBe(0);
    expect(await records()).toEqual(['A', 'B', 'C']);
    expect(await put(session, 0, 1, [heldAdoption('d')])).toBe(0);
    expect(await records()).toEqual(['D']);
    expect(await put(session, 0, 0, [])).toBe(0);
    expect(await records()).toEqual([]);
    expect(await records('SYSB')).toEqual(['OTHER']);
    await model.platforms.remove('SYSB');
    expect(await model.store.db.selectFrom('held_adoptions').selectAll().execute()).toEqual([]);
  });

  it('gives code 7 for a page that does not follow on or is out of bounds, and keeps the list', async () => {
    const { session, records } = await start();
    await put(session, 0, 4, [heldAdoption('a'), heldAdoption('b')]);
    const one = [heldAdoption('x')];
    expect(await put(session, 1, 4, one)).toBe(7);
    expect(await put(session, 3, 4, one)).toBe(7);
    expect(await put(session, 2, 2, one)).toBe(7);
    expect(await put(session, 0, 0, one)).toBe(7);
    expect(await put(session, 0, MAX_ADOPTIONS + 1, one)).toBe(7);
    expect(await put(session, 2 ** 32 - 1, 2 ** 32 - 1, [])).toBe(7);
    expect(await records()).toEqual(['A', 'B']);
  });

  it('keeps text as text, cuts what is too long, and searches in any case', async () => {
    const { session, model } = await start();
    const sql = `'); DROP TABLE held_adoptions; -- 100%`;
    await reportAll(session, [
      heldAdoption('a', { fullName: 'Émile Zola', recordFullName: sql }),
      heldAdoption('b', { fullName: 'nul\0', reason: '𝄞'.repeat(2000) }),
      heldAdoption('c', { kind: 'group', fullName: undefined, recordFullName: undefined }),
    ]);
    expect(await model.adoptions.list('sysa')).toMatchObject([
      { fullName: 'Émile Zola', recordFullName: sql },
      { fullName: 'nul\\00', reason: `${'𝄞'.repeat(MAX_ADOPTION_TEXT - 1)}…` },
      { kind: 'group', fullName: null, recordFullName: null },
    ]);
    const found = async (filter: object) =>
      (await model.adoptions.search('SYSA', filter)).items.map(({ name }) => name);
    expect(await found({ text: 'éMILE' })).toEqual(['a']);
    expect(await found({ text: '%' })).toEqual(['a']);
    expect(await found({ kind: 'group' })).toEqual(['c']);
    expect(await found({ after: Number.MAX_SAFE_INTEGER })).toEqual([]);
  });

  it('pages through a long list, and counts it in the status', async () => {
    const { session, model } = await start();
    const list = heldAdoptions(2500);
    await reportAll(session, list);
    const seen: string[] = [];
    for (let after: number | null = 0; after !== null;) {
      const page = await model.adoptions.search('SYSA', { text: '7', after, limit: 300 });
      seen.push(...page.items.map(({ name }) => name));
      after = page.next;
    }
    expect(seen).toEqual(list.map(({ name }) => name).filter((name) => name.includes('7')));
    const { platforms } = await model.status();
    expect(platforms[0]?.heldAdoptions).toMatchObject({ count: 2500, first: list.slice(0, 5) });
  });

  it('warns when a list gains entries, and not when it is repeated or shrinks', async () => {
    const { session, logged } = await start();
    const gains = () => logged.filter(({ id }) => id === 'FOC050W').map(({ gained }) => gained);
    const list = heldAdoptions(450);
    await reportAll(session, list);
    await reportAll(session, list);
    await put(session, 0, 450, list.slice(0, 10));
    await reportAll(session, list.slice(1));
    expect(gains()).toEqual([450]);
    await reportAll(session, [...list.slice(2), heldAdoption('newcomer')]);
    expect(gains()).toEqual([450, 1]);
    expect(logged.at(-1)).toMatchObject({ level: 'warn', msg: expect.stringContaining('logonid NEWCOMER') });
  });

  it('forgets every list when the core is restored', async () => {
    const { session, records, core, site } = await start();
    await reportAll(session, heldAdoptions(3));
    await core.close();
    await prepareRestoredSite(site, {
      databaseRestored: core.settings.database.type === 'postgres',
      keepPasswords: true,
    });
    expect(await records()).toEqual([]);
  });
});
