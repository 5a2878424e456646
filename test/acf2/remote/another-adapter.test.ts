// A second way to a host takes a HostAdapter and nothing else.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { jobAround } from '../../../src/acf2/model/job.js';
import type { HostAdapter } from '../../../src/acf2/remote/adapter.js';
import { RemoteHost } from '../../../src/acf2/remote/host.js';
import { DEFAULT_REMOTE_TIMINGS } from '../../../src/acf2/remote/options.js';
import { DEFAULT_CODE_PAGE } from '../../../src/protocol/ebcdic.js';
import { silentLog } from '../../../src/support/log.js';
import { scratch } from '../../harness/scratch.js';
import { SyncClock } from '../../harness/sync-clock.js';
import { BatchAcf2, SERVICE } from '../../harness/batch-acf2.js';

/** Hands each job straight to an ACF2 in this process. */
function directAdapter(acf2: BatchAcf2): HostAdapter {
  return {
    name: 'the direct adapter',
    async runJob(cards, { beforeSubmit }) {
      await beforeSubmit?.();
      return acf2.run(jobAround(cards));
    },
    checkPassword: (logonid, password) => acf2.accepts(logonid, password),
    async changePassword(logonid, password, newPassword) {
      const result = await acf2.database.systemEntry({ logonid, password, newPassword });
      return result.allowed ? undefined : result.message.id;
    },
    close: () => acf2.database.close(),
  };
}

function directHost() {
  const [acf2, clock, folder] = [new BatchAcf2(), new SyncClock(), scratch()];
  const host = RemoteHost.open(EmbeddedAcf2.create(':memory:'), directAdapter(acf2), {
    user: SERVICE.user,
    timeoutMs: 60_000,
    sendPasswords: true,
    codePage: DEFAULT_CODE_PAGE,
    dateOrder: 'MDY',
    lockFile: join(folder, 'lock'),
    keyFile: join(folder, 'key'),
    log: silentLog,
    clock,
  });
  onTestFinished(() => host.close());
  const apply = (...commands) => host.apply({ scope: 'J1', lease: 1 }, [() => ({ commands, state: [] })]);
  const enter = async (password: string, newPassword?: string) => {
    const result = await host.systemEntry({ logonid: 'ANN', password, newPassword });
    return result.allowed ? 'allowed' : result.reason;
  };
  return { acf2, clock, host, apply, enter };
}

it('provisions a logonid, checks and changes its password, and sends what a logon has queued', async () => {
  const { acf2, clock, host, apply, enter } = directHost();
  const outcomes = await apply(
    { kind: 'insertLogonid', logonid: 'ANN', fields: { NAME: 'ANN LEE' } },
    { kind: 'storePassword', logonid: 'ANN', password: await host.preparePassword('Tulip42') },
    { kind: 'insertRole', role: 'PAY', members: ['ANN'] },
  );
  expect(outcomes).toMatchObject([{ applied: true }]);
  for (const { view } of [acf2.database, host]) {
    expect([view.logonid('ANN')?.fields.NAME, view.rolesOf('ANN')]).toEqual(['ANN LEE', ['PAY']]);
  }

  expect([await enter('wrong'), await enter('Tulip42', 'Rose77')]).toEqual(['wrongPassword', 'allowed']);
  expect([await enter('Tulip42'), await enter('Rose77')]).toEqual(['wrongPassword', 'allowed']);

  await host.setGatewayBit('ANN', 'SUSPEND');
  expect([await enter('Rose77'), acf2.fields('ANN')?.SUSPEND]).toEqual(['suspended', undefined]);
  await clock.nextRound();
  expect(acf2.fields('ANN')).toMatchObject({ SUSPEND: true });
});

it('leaves a failing host alone for a time that doubles, and starts afresh after a success', async () => {
  const { acf2, clock, apply } = directHost();
  const { firstBackoffMs } = DEFAULT_REMOTE_TIMINGS;
  const insert = (logonid: string) => apply({ kind: 'insertLogonid', logonid, fields: {} });
  let jobs = 0;
  const fail = () => {
    throw new Error(`Job ${++jobs} failed.`);
  };
  acf2.intercept = fail;
  for (const [job, pauseMs] of [firstBackoffMs, 2 * firstBackoffMs].entries()) {
    await expect(insert('ANN')).rejects.toThrow(`Job ${job + 1} `);
    await clock.advance(pauseMs - 1);
    await expect(insert('ANN')).rejects.toThrow(`Job ${job + 1} `);
    await clock.advance(1);
  }
  acf2.intercept = () => undefined;
  expect(await insert('ANN')).toMatchObject([{ applied: true }]);
  acf2.intercept = fail;
  await expect(insert('BOB')).rejects.toThrow('Job 3 ');
  await clock.advance(firstBackoffMs);
  await expect(insert('BOB')).rejects.toThrow('Job 4 ');
});

it('imports no file of z/OSMF, directly or through another', () => {
  const files = new Set([fileURLToPath(import.meta.url)]);
  for (const file of files) {
    for (const [, path] of readFileSync(file, 'utf8').matchAll(/from '(\.[^']*)\.js'/g)) {
      files.add(join(dirname(file), `${path}.ts`));
    }
  }
  const inFolder = (name: string) => [...files].filter((file) => dirname(file).endsWith(join('acf2', name)));
  expect(inFolder('remote')).toContainEqual(expect.stringContaining('batch.ts'));
  expect(inFolder('zosmf')).toEqual([]);
});
