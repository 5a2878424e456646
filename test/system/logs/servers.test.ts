// The logs of real processes: kills, signals, rotation, and several writers of one trail.
import { execFileSync } from 'node:child_process';
import { appendFileSync, existsSync, mkdirSync, readFileSync, renameSync, rmdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { openSiteClient } from '../../../src/gateway/operator/site-client.js';
import { chainFilesOf } from '../../../src/support/logs/site-logs.js';
import { verifyTrail } from '../../../src/support/logs/verify.js';
import { Site } from '../../../src/support/site.js';
import { startFanoutAtTerminal } from '../../harness/cli.js';
import { entriesIn, linesOf, logEntries, logFiles } from '../../harness/log-files.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { startProcess } from '../../harness/processes.js';
import { radiusSocket } from '../../harness/radius.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';
import { releasedSite } from '../../released/site.js';
import { commandsOn, siteWith } from './support.js';

const UP = 'Ctrl-C stops';
const count = (path: string, id: string) => logEntries(path).filter((entry) => entry.id === id).length;

it('kill -9 at the moment of an answer loses the entry of no request that was answered', async () => {
  const { site, port, password, start, verify } = await siteWith();
  const secret = readFileSync(site.path('certs/radius-local.secret'), 'utf8').trim();
  const radius = await radiusSocket(port + 1);
  type Peer = Awaited<ReturnType<typeof openSiteClient>>;
  const kinds: [string, string, (peer: Peer) => Promise<boolean>][] = [
    ['FOG030I', 'AUDA003I', async (peer) => (await peer.logon('ALICE', password)).ok],
    ['AUDA003I', 'AUDA003I', async (peer) => (await peer.checkPassword('ALICE', password)).ok],
    ['FOG300I', 'AUDA003I', async () => (await radius.ask({ user: 'ALICE', password, secret })).answer === 'accept'],
    ['AUDA004I', 'AUDA004I', async (peer) => (await peer.changePassword('ALICE', password, 'Another-2')).ok],
  ];
  for (const [atGateway, atCore, ask] of kinds) {
    const server = await start(['up'], UP);
    const peer = await openSiteClient(site);
    const counts = () => [count(site.log('gateway-audit'), atGateway), count(site.log('core-audit'), atCore)];
    const before = counts();
    const answers = atCore === 'AUDA004I' ? 1 : 4;
    for (let n = 0; n < answers; n++) expect(await ask(peer)).toBe(true);
    await server.stop('SIGKILL');
    expect(counts(), atGateway).toEqual(before.map((had) => had + answers));
    await peer.close();
  }
  expect(await verify()).toMatchObject({ ok: true, trails: [{ trail: 'core' }, { trail: 'gateway' }] });
}, 300_000);

it('under load the trail rotates, survives kill -9, and is searched and verified as one', async () => {
  const { site, password, start, run, verify } = await siteWith('LOG.ROTATE.MB 1', { rotateMegabytes: 1 });
  const server = await start(['up'], UP);
  const peer = await openSiteClient(site);
  await peer.logon('EARLY', 'Wrong-1');
  const trail = site.log('gateway-audit');
  const before = count(trail, 'FOG030I');
  let allowed = 0;
  const logOn = async () => {
    for (let n = 0; n < 1000 && (await peer.logon('ALICE', password)).decidedBy === 'directory'; n++) {
      if (++allowed === 6000) server.child.kill('SIGKILL');
    }
  };
  await Promise.all(Array.from({ length: 16 }, logOn));
  await peer.close();
  await server.stop('SIGKILL');
  expect(allowed).toBeGreaterThanOrEqual(6000);
  expect(count(trail, 'FOG030I') - before).toBeGreaterThanOrEqual(allowed);
  expect(await verify()).toMatchObject({ ok: true, trails: [{ files: 2 }, { files: 2 }] });
  expect((await run(['audit', 'search', 'early'])).stdout).toMatch(/FOG030I .*subject=EARLY/);
  expect((await run(['admin', 'audit', 'AUDG001I'])).stdout).toContain('The core is listening');

  const [rotated] = logFiles(trail);
  writeFileSync(rotated, readFileSync(rotated, 'utf8').replace('"EARLY"', '"OTHER"'));
  const line = linesOf(rotated).findIndex((text) => text.includes('"OTHER"')) + 1;
  const { status, stdout } = await run(['audit', 'verify']);
  expect(status).toBe(1);
  expect(stdout).toMatch(new RegExp(`^FOT063I The core.*\nFOT055E gateway-audit.log.\\S+Z, line ${line}: .*\nFOT064E`));
}, 300_000);

describe('SIGHUP', () => {
  it('reopens the logs of each server, which goes on', async () => {
    const { site, start, verify } = await siteWith();
    const hangUp = async (server: Awaited<ReturnType<typeof start>>, ...parts: ('core' | 'gateway' | 'receiver')[]) => {
      const paths = parts.flatMap((part) => [site.log(part), site.log(`${part}-audit`)]);
      for (const path of paths) renameSync(path, `${path}.${server.child.pid}`);
      server.child.kill('SIGHUP');
      await eventually(() => expect(parts.map((part) => count(site.log(part), 'FOT053I'))).toEqual(parts.map(() => 1)));
      expect(paths.filter((path) => !existsSync(path))).toEqual([]);
      return server;
    };
    const servers = [
      await hangUp(await start(['core'], 'AUDG001I'), 'core'),
      await hangUp(await start(['gateway', '--no-receiver'], 'ASC0001I'), 'gateway'),
      await hangUp(await start(['receiver'], 'FOR001I'), 'receiver'),
    ];
    for (const server of servers.reverse()) expect((await server.stop()).status).toBe(0);
    expect((await (await hangUp(await start(['up'], UP), 'core', 'gateway')).stop()).status).toBe(0);
    expect(await verify()).toMatchObject({ ok: true, trails: [{ files: 3 }, { files: 3 }, { files: 2 }] });
  }, 300_000);

  describeWithPrograms(['script'], 'from a terminal that has closed', () => {
    it('stops the server in good order', async () => {
      const { site } = await siteWith();
      const terminal = startFanoutAtTerminal(['--site', site.root, 'core']);
      await terminal.waitFor('AUDG001I');
      terminal.child.kill('SIGKILL');
      await eventually(() => expect(count(site.log('core-audit'), 'AUDG002I')).toBe(1));
    });
  });
});

it('a trail that cannot be written degrades health, refuses nobody, and catches up', async () => {
  const { site, password, start, run, verify } = await siteWith();
  const server = await start(['up'], UP);
  const trail = site.log('gateway-audit');
  const problems = async () => JSON.parse((await run(['asctest', 'STATUS', '--json'])).stdout).problems;
  renameSync(trail, `${trail}.1`);
  mkdirSync(trail);
  expect((await run(['logon', 'ALICE'], password)).status).toBe(0);
  expect(await problems()).toContainEqual(expect.stringMatching(/^Audit trail: Cannot write .*: it is a folder/));
  rmdirSync(trail);
  await server.waitFor('FOT020W');
  expect([await problems(), count(trail, 'FOG030I'), (await verify()).ok]).toEqual([[], 1, true]);
  await server.stop();
});

it("a released site keeps its trail's old entries, and the chain fixes them", async () => {
  const site = await releasedSite();
  const { start, run, verify } = commandsOn(site);
  const old =
    '{"level":"info","time":"2020-01-02T03:04:05.000Z","id":"AUDA003I","user":"ancient","msg":"Check password"}\n';
  appendFileSync(site.log('core-audit'), old + old.slice(0, 30));
  await (await start(['core'], 'AUDG001I')).stop();
  expect(await verify()).toMatchObject({ ok: true, trails: [{ files: 2, first: 1, findings: [{ id: 'FOT058W' }] }] });
  expect((await run(['admin', 'audit', 'ancient'])).stdout).toContain('2020-01-02');
});

describe('processes that write one trail at once', () => {
  const site = new Site(scratch());
  const [path, chain] = [site.log('core-audit'), chainFilesOf(site, 'core')];

  it('make one chain with every entry, under one key, while they rotate it and are killed', async () => {
    const module = fileURLToPath(new URL('../../../dist/support/logs/log-file.js', import.meta.url));
    const program = `
      const { LogFile } = await import(${JSON.stringify(module)});
      const file = new LogFile(${JSON.stringify(path)}, { chain: ${JSON.stringify(chain)} });
      file.useLimits({ rotateMegabytes: 1 / 16, rotateDays: 0, keepDays: 0, keepMegabytes: 0 });
      const [, writer, limit] = process.argv;
      process.stdin.on('data', async () => {
        for (let n = 0; n < limit; n++) {
          file.log.info({ id: 'FOG030I', writer, n }, 'Entry');
          await file.log.written();
          while (file.problem) await new Promise((resolve) => setTimeout(resolve, 20));
          if (n === 100) console.log('under way');
        }
        file.close();
      });
      console.log('ready');`;
    const writers = [1000, 1000, 1000, 50_000].map((limit, writer) =>
      startProcess(process.execPath, ['--input-type=module', '-e', program, `${writer}`, `${limit}`], { input: null }),
    );
    await Promise.all(writers.map(({ waitFor }) => waitFor('ready')));
    for (const { child } of writers) child.stdin!.end('go');
    const killed = writers.pop()!;
    await killed.waitFor('under way').then(() => killed.stop('SIGKILL'));
    await Promise.all(writers.map(({ succeeds }) => succeeds()));
    const entries = entriesIn(...logFiles(path).filter((file) => existsSync(file)));
    for (const writer of ['0', '1', '2']) {
      expect(entries.flatMap((entry) => (entry.writer === writer ? entry.n : []))).toEqual([...Array(1000).keys()]);
    }
    expect(await verifyTrail(path, chain)).toMatchObject({ ok: true, entries: entries.length });
  });

  describeWithPrograms(['openssl'], 'give values', () => {
    it('that OpenSSL gives too, by the recipe in the manual', () => {
      const [first, second] = linesOf(logFiles(path)[0]);
      const input = JSON.parse(first).chain + second.replace(/,"chain":"\w+"}$/, '');
      const key = readFileSync(chain.key, 'utf8').trim();
      const digest = execFileSync('openssl', ['dgst', '-sha256', '-r', '-hmac', key], { input }).toString();
      expect(JSON.parse(second).chain).toBe(digest.slice(0, 32));
    });
  });
});
