// Held adoptions on their way from a real platform's database to a real core.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../../src/acf2/embedded/processor.js';
import { adoptionSource } from '../../../src/gateway/cores/adoption-source.js';
import { startGateway } from '../../../src/gateway/gateway.js';
import type { Site } from '../../../src/support/site.js';
import { fanout, startFanout } from '../../harness/cli.js';
import { captureLog } from '../../harness/log.js';
import { runningSite } from '../../harness/running-site.js';
import { eventually } from '../../harness/wait.js';

const DECK = "SET LID\nINSERT ALICE NAME('ALICE SAMPLE') READALL\nINSERT BOB NAME('ZED OTHER')\n";

async function acf(site: Site, deck: string) {
  const acf2 = EmbeddedAcf2.open(site.database('acf2'));
  expect((await runAcf(acf2, deck).finally(() => acf2.close())).failed).toBeFalsy();
}

/** A core alone, on a site whose first Full Sync will hold ALICE and BOB. */
async function start(deck = DECK) {
  const { site, core, args } = await runningSite({ gateway: false, prepare: ({ site }) => acf(site, deck) });
  const list = () => core.model.adoptions.list('SYSA');
  const records = async () => (await list()).map(({ record }) => record);
  const { log, entries: logged } = captureLog();
  return {
    ...{ site, core, args, list, records, logged },
    shows: (...expected: string[]) => eventually(async () => expect(await records()).toEqual(expected)),
    run: async (...more: string[]) => expect(await fanout([...args, ...more])).toMatchObject({ status: 0 }),
    async gateway() {
      const gateway = await startGateway({ site, log, audit: log });
      onTestFinished(() => gateway.close());
      return gateway;
    },
  };
}

it('a gateway reports holds, what other processes change, and a list emptied while it was down', async () => {
  const { site, core, gateway, list, shows, run, logged } = await start();
  const first = await gateway();
  await shows('ALICE', 'BOB');
  expect(await list()).toMatchObject([
    { kind: 'user', name: 'alice', reason: expect.stringContaining('READALL') },
    { name: 'bob', fullName: 'Bob Sample', recordFullName: 'ZED OTHER' },
  ]);
  await acf(site, "SET LID\nCHANGE BOB NAME('YAN OTHER')\n");
  await eventually(async () => expect((await list())[1]?.recordFullName).toBe('YAN OTHER'));
  await run('links', 'adopt', 'ALICE');
  await shows('BOB');

  // What a restore does to the core.
  await core.model.store.write(({ db }) => db.deleteFrom('held_adoptions').execute());
  await core.model.journals.restart();
  await shows('BOB');

  await first.close();
  await run('links', 'refuse', 'BOB');
  await gateway();
  await shows();
  expect(logged.filter(({ id }) => /^FOG(01[2-4]|06)/.test(id))).toEqual([]);
});

it('a gateway that has no AUTHENTICATION core reports through its Receiver', async () => {
  const { site, gateway, shows } = await start();
  const member = join(site.ascparms, 'ASCPRM00');
  writeFileSync(member, readFileSync(member, 'utf8').replace(/^AUTHENTICATION .*/m, ''));
  await gateway();
  await shows('ALICE', 'BOB');
});

it('a lone Receiver reports before a single run ends, and while a persistent one lasts', async () => {
  const { args, records, shows, run } = await start();
  await run('receiver', '-r');
  expect(await records()).toEqual(['ALICE', 'BOB']);
  const receiver = startFanout([...args, 'receiver', '-p']);
  await receiver.waitFor('FOR001I');
  await run('links', 'refuse', 'BOB');
  await shows('ALICE');
  expect((await receiver.stop()).status).toBe(0);
  await run('links', 'refuse', 'ALICE');
  await run('receiver', '-f');
  expect(await records()).toEqual([]);
});

it('a platform with no holds makes no report', async () => {
  const { site, run } = await start('SET LID\n');
  await run('receiver', '-r');
  expect(existsSync(site.path('data', 'adoptions-reported.json'))).toBe(false);
});

it('reads every hold of a long list once, and no refusal', async () => {
  const { site } = await start('SET LID\n');
  const acf2 = EmbeddedAcf2.open(site.database('acf2'));
  onTestFinished(() => acf2.close());
  const all = Array.from({ length: 900 }, (_, index) => ({
    ...{ kind: index < 400 ? 'logonid' : 'role', name: `N${1000 + (index % 500)}`, objectId: `id${index}` },
    ...{ objectName: `n${index}`, state: index % 9 ? 'held' : 'refused', cause: 'notPlain', reason: 'Why' },
  }));
  await acf2.changeState(() => ({ state: all.map((adoption) => ({ kind: 'putAdoption', adoption })) }) as never);
  const read = [...adoptionSource(acf2.view).list()].map(({ object }) => object);
  expect(read.sort()).toEqual(all.flatMap(({ state, objectId }) => (state === 'held' ? [objectId] : [])).sort());
});
