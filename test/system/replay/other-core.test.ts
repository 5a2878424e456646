// The fixtures against a core that somebody else might have written: they pass it, and fail it once it is made wrong.
import { once } from 'node:events';
import { copyFileSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { siteConnections } from '../../../src/cli/fixtures/connections.js';
import { SiteLink } from '../../../src/cli/fixtures/site-link.js';
import type { ConformanceTarget } from '../../../src/conformance/target/target-file.js';
import { readFixture } from '../../../src/replay/fixture/read.js';
import { playAsDialer } from '../../../src/replay/play/as-dialer.js';
import { conclude, describeProblem } from '../../../src/replay/play/outcome.js';
import { givenValues } from '../../../src/replay/play/values.js';
import { bind } from '../../../src/support/ports.js';
import { succeedAuthority } from '../../../src/transport/authority.js';
import { signTrust } from '../../../src/transport/trust.js';
import { fanout } from '../../harness/cli.js';
import { runningSite } from '../../harness/running-site.js';
import { scratch } from '../../harness/scratch.js';
import { OtherCore, type Interference } from '../conformance/other-core/index.js';
import { Refusal } from '../conformance/reference/codec.js';

const [FIXTURES, RELEASED] = ['../../../fixtures/', '../../replay/revision-1/'].map((path) =>
  fileURLToPath(new URL(path, import.meta.url)),
);
const ofCore = (folder: string) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.jsonl'))
    .map((name) => readFixture(folder + name))
    .filter(({ heading }) => heading.link === 'core');

const { site, key, args } = await runningSite({ gateway: false });
const folder = join(scratch(), 'load');
const prepared = await fanout([...args, 'replay', FIXTURES, RELEASED, '--link', 'core', '--prepare', folder]);
const secrets = join(folder, 'secrets.txt');

const files = site.credentials('core');
for (const [name, path] of Object.entries({ 'ca.pem': files.ca, 'server.pem': files.cert, 'server.key': files.key }))
  copyFileSync(path, join(folder, name));
const holders = { main: { name: 'SYSA', key: key.toString('hex'), addresses: ['127.0.0.1'] }, feeds: [] };
const kit = { folder, holders, times: { limitMs: 60_000, silenceMs: 60_000 } } as unknown as ConformanceTarget;
const core = new OtherCore(kit, { ldif: readFileSync(join(folder, 'users.ldif'), 'utf8'), base: '', leaseSeconds: 45 });
const port = await core.acceptor.listen();

async function act(action: string, text = '') {
  if (action === 'load') core.load();
  else if (action === 'change-directory') core.change(text);
  else if (action === 'roll-over') {
    const old = { cert: readFileSync(files.ca, 'utf8'), key: readFileSync(site.caKey, 'utf8') };
    const { cert, key, link } = await succeedAuthority(old, new Date(2099, 0));
    const list = signTrust({ authority: cert, previous: old.cert, link, retired: [], revoked: [] }, key);
    for (const peer of core.acceptor.peers.keys()) peer.send('TRUST', list);
  } else void core.acceptor.goAway();
}

const control = createServer(async (request, response) => {
  const [action, file] = JSON.parse(String((await once(request, 'data'))[0]));
  await act(action, file && readFileSync(file, 'utf8'));
  response.end();
});
const hook = join(folder, 'hook.cjs');
const options = JSON.stringify({
  host: '127.0.0.1',
  port: await bind(control, '127.0.0.1', 0),
  method: 'POST',
  agent: false,
});
const send = `require('http').request(${options}, (response) => response.resume()).end(JSON.stringify(process.argv.slice(2)))`;
writeFileSync(hook, `#!${process.execPath}\n${send};\n`, { mode: 0o700 });

beforeEach(() => {
  core.load();
  core.interfere = (_name, _fields, answer) => answer();
});
afterAll(() => {
  core.acceptor.close();
  control.close();
});

const replay = (...words: string[]) =>
  fanout([...args, 'replay', ...words, '--link', 'core', '--target', String(port), '--vars', secrets, '--quiet']);

async function play(name: string) {
  const connections = siteConnections(new SiteLink(site, 'core'));
  const target = { connect: connections.connector({ host: '127.0.0.1', port }), keys: connections.keys(), act };
  const playing = { values: givenValues({}, secrets), timeScale: 0, timeoutMs: 60_000, bySpec: true };
  const outcome = conclude(await playAsDialer(readFixture(`${FIXTURES}${name}.jsonl`), target, playing));
  return { ...outcome, report: outcome.problems.map(describeProblem).join('\n') };
}

describe('fanout replay', () => {
  it('says what to load, in private files that it never writes over', async () => {
    expect(prepared).toMatchObject({ status: 0, stdout: expect.stringContaining('go-away.jsonl stops the core') });
    for (const path of [files.cert, files.ca, 'users.ldif', secrets, 'SYSA']) expect(prepared.stdout).toContain(path);
    expect(statSync(secrets).mode & 0o077).toBe(0);
    const again = await fanout([...args, 'replay', FIXTURES, '--prepare', folder]);
    expect(again).toMatchObject({ status: 1, stderr: expect.stringContaining('exists already') });
  });

  it('passes the other core on every core fixture, those of the first release too', { timeout: 600_000 }, async () => {
    const count = ofCore(FIXTURES).length + ofCore(RELEASED).length;
    const result = await replay(FIXTURES, RELEASED, '--hook', hook);
    expect(result).toMatchObject({ status: 0, stdout: `${count} passed, 0 failed\n` });
  });

  it('needs one load and no hook for those without an action, and says why a second run fails', async () => {
    const all = ofCore(FIXTURES);
    const acting = all.filter(({ steps }) => steps.some((step) => 'action' in step)).length;
    const { status, stdout } = await replay(FIXTURES);
    expect(stdout).toContain(`\n${all.length - acting} passed, 0 failed, ${acting} skipped\n`);
    expect(status).toBe(0);
    core.load();
    const twice = await replay(...Array(2).fill(`${FIXTURES}core-passwords.jsonl`));
    expect(twice).toMatchObject({ status: 1, stdout: expect.stringContaining('Load it afresh') });
  });

  it('with --exact, fails it for its choices', async () => {
    const { status, stdout } = await replay(`${FIXTURES}core-full-name.jsonl`, '--exact');
    expect([status, stdout]).toEqual([1, expect.stringContaining('maxInFlight: expected 256, got 32')]);
  });
});

describe('a core that conforms may also', () => {
  it('be BUSY at every other request', async () => {
    let count = 0;
    core.interfere = (_name, _fields, answer) => (count++ % 2 ? answer() : Promise.reject(new Refusal('BUSY')));
    for (const name of ['core-directory', 'provisioning-parked', 'go-away']) expect((await play(name)).report).toBe('');
  });

  it('send no ids, and so no names or stamps', async () => {
    const isKept = ([field]) => !['object', 'fullName', 'passwordStamp'].includes(field);
    core.interfere = async (_name, _fields, answer) =>
      Object.fromEntries(Object.entries(await answer()).filter(isKept));
    for (const name of ['core-full-name', 'core-password-stamp', 'provisioning-adoptions', 'core-renamed']) {
      core.load();
      expect(await play(name)).toMatchObject({ verdict: 'pass', report: '' });
    }
  });

  it('refuse to reset a disabled user, and tell of recent changes', async () => {
    core.interfere = async (name, fields, answer) => {
      if (name === 'RESET_PASSWORD' && fields.user === 'DAVE') return { code: 22 };
      const reply = await answer();
      if (name !== 'CHECK_PASSWORD') return reply;
      if (fields.user === 'DAVE' && fields.password !== givenValues({}, secrets).get('DAVE_PASSWORD'))
        return { code: 1 };
      return reply.code === 0 && reply.expiresIn !== 0 ? { ...reply, recentChange: 'one' } : reply;
    };
    expect(await play('core-administrators')).toMatchObject({ verdict: 'pass', report: '' });
  });

  it('miss a recommendation, for a warning', async () => {
    core.interfere = async (name, _fields, answer) => (name === 'GROUP_MEMBERS' ? { code: 0 } : answer());
    expect(await play('core-unusual-names')).toMatchObject({
      verdict: 'warning',
      remark: expect.stringContaining('DIR-14'),
    });
  });
});

/** Changes the replies to one type of request. */
const altering =
  (type: string, alter: (reply, fields) => object | false): Interference =>
  async (name, fields, answer) => {
    const reply = await answer();
    return name === type ? { ...reply, ...alter(reply, fields) } : reply;
  };
const recoding = (type: string, from: number, code: number) =>
  altering(type, (reply) => reply.code === from && { code });
const eachEvent = (type: string, alter: (event) => object | object[]) =>
  altering(type, ({ events }) => ({ events: events.flatMap(alter) }));
const reporting =
  (alter: (results) => object[]): Interference =>
  (name, fields, answer) =>
    answer(name === 'PUT_RESULTS' ? { ...fields, results: alter(fields.results) } : fields);
let lastId = 100_000;
const renumbering = eachEvent('GET_EVENTS', (event) => ({ ...event, id: ++lastId }));
const givenBefore = new Set();
const givingOnce = eachEvent('GET_EVENTS', (event) => (givenBefore.size < givenBefore.add(event.id).size ? event : []));

// prettier-ignore
const WRONG: [what: string, fixture: string, Interference, found: string][] = [
  ['admits a wrong password', 'pipelining', recoding('CHECK_PASSWORD', 1, 0), 'code: expected 1 (AS_NO), got 0'],
  ['admits an empty password', 'core-passwords', altering('CHECK_PASSWORD', (_, { password }) => password === '' && { code: 0 }), 'expected 7 (AS_INVALIDARGS) or 1 (AS_NO), got 0'],
  ['calls a wrong password disabled', 'core-passwords', recoding('CHECK_PASSWORD', 1, 5), 'got 5'],
  ['calls an unknown user unavailable', 'code-page', recoding('GET_CONTEXT', 2, 3), 'got 3'],
  ['hides that a password has expired', 'core-passwords', altering('CHECK_PASSWORD', () => ({ expiresIn: undefined })), 'expiresIn: expected 0'],
  ['gives an age with a denial', 'core-passwords', altering('CHECK_PASSWORD', ({ code }) => code === 1 && { expiresIn: 9 }), 'AUT-9'],
  ['takes a short password', 'core-passwords', recoding('CHANGE_PASSWORD', 22, 0), 'or 22 (AS_INVALIDREQ), got 0'],
  ['lets an unfit administrator reset', 'core-administrators', recoding('RESET_PASSWORD', 24, 0), 'expected 24'],
  ['quotes a password', 'core-passwords', altering('CHANGE_PASSWORD', (_, { password }) => ({ reason: `Not ${password}` })), 'END-7'],
  ['gives an id with code 24', 'core-passwords', altering('RESET_PASSWORD', () => ({ object: 'x' })), 'AUT-19'],
  ['gives all users one id', 'core-full-name', altering('CHECK_PASSWORD', ({ object }) => object && { object: 'x' }), 'an id of its own'],
  ['keeps ids by name', 'core-renamed', altering('CHECK_PASSWORD', (_, { user }) => ({ object: user })), 'as before'],
  ['gives a name only with code 0', 'core-full-name', altering('CHECK_PASSWORD', ({ code }) => code !== 0 && { fullName: undefined }), 'fullName: expected a name'],
  ['keeps a stamp through a change', 'core-password-stamp', altering('CHECK_PASSWORD', ({ code }) => code === 0 && { passwordStamp: 's' }), 'AUT-23'],
  ['gives a stamp unasked', 'code-page', altering('CHECK_PASSWORD', () => ({ passwordStamp: 's' })), 'AUT-22'],
  ["gives another user's context", 'core-directory', altering('GET_CONTEXT', ({ code }) => code === 0 && { value: '.bob.people.example.com' }), 'value: expected'],
  ['ends a list early', 'core-directory', altering('GROUP_MEMBERS', () => ({ cursor: undefined })), 'items: expected'],
  ['lists a member twice', 'core-directory', altering('GROUP_MEMBERS', ({ items = [] }) => ({ items: [...items, ...items] })), 'items: expected'],
  ['sends an empty page', 'core-directory', altering('GROUP_MEMBERS', () => ({ items: [] })), 'DIR-10'],
  ['lists a group that the user is not in', 'core-directory', altering('LIST_EQUIVALENCES', ({ items, cursor }) => !cursor && { items: [...items, '.administrators.groups.example.com'] }), 'items: expected'],
  ['publishes userPassword', 'core-directory', recoding('READ_ATTRIBUTE', 13, 0), 'expected 13 (AS_ATTRNOTFOUND), got 0'],
  ['grants every right', 'core-directory', recoding('RIGHTS', 22, 0), 'expected 1 (AS_NO) or 22'],
  ['gives leases of 90 seconds', 'provisioning-lease', altering('ATTACH', () => ({ seconds: 90 })), 'PRV-1'],
  ['numbers its leases downward', 'provisioning-lease', altering('ATTACH', ({ lease }) => lease > 7 && { lease: 1 }), 'PRV-4'],
  ['leaves a user out', 'provisioning-population', eachEvent('GET_POPULATION', (event) => (event.name === 'erin' ? [] : event)), 'erin'],
  ['adds a user', 'provisioning-population', eachEvent('GET_POPULATION', (event) => [event.name === 'erin' ? { ...event, name: 'eve' } : event]), 'no other event'],
  ['pages beyond max', 'provisioning-population', eachEvent('GET_POPULATION', (event) => [event, event]), 'PRV-19'],
  ['never sets disabled', 'provisioning-receiver', eachEvent('GET_EVENTS', (event) => ({ ...event, disabled: undefined })), 'disabled: expected true'],
  ['puts a user in the wrong group', 'provisioning-receiver', eachEvent('GET_EVENTS', (event) => ({ ...event, group: event.group && 'develop' })), 'groups: expected'],
  ['gives a wrong surname', 'provisioning-receiver', eachEvent('GET_EVENTS', (event) => ({ ...event, attributes: { name: 'sn', value: 'Other' } })), 'attributes.sn'],
  ['sends a hash', 'provisioning-receiver', eachEvent('GET_EVENTS', (event) => ({ ...event, attributes: { name: 'userPassword', value: '{SSHA}x' } })), 'PRV-20'],
  ['gives events newest first', 'provisioning-receiver', altering('GET_EVENTS', ({ events }) => ({ events: events.toReversed() })), 'PRV-11'],
  ['forgets the results', 'provisioning-receiver', reporting(() => []), 'PRV-16'],
  ['gives a failed event again', 'provisioning-parked', reporting((results) => results.filter(({ result }) => result !== 'error')), 'PRV-17'],
  ['renumbers its events for ever', 'provisioning-receiver', renumbering, 'an end to the journal'],
  ['gives an event only once', 'provisioning-parked', givingOnce, 'PRV-12'],
];

it.each(WRONG)('a core that %s fails %s', async (_, fixture, interference, found) => {
  core.interfere = interference;
  const { verdict, report } = await play(fixture);
  expect([verdict, report]).toEqual(['fail', expect.stringContaining(found)]);
  for (const secret of givenValues({}, secrets).values()) if (secret.length > 3) expect(report).not.toContain(secret);
});
