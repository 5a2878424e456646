// A real gateway, asked over UDP.
import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { askRadius } from '../../../src/gateway/radius/ask.js';
import { refusal } from '../../../src/protocol/connection.js';
import { ReturnCode } from '../../../src/protocol/return-codes.js';
import { freePorts } from '../../../src/support/ports.js';
import { startGatewaySite } from '../../harness/gateway.js';
import { radiusRequest, radiusSocket, readReply, SECRET } from '../../harness/radius.js';
import { eventually, latch } from '../../harness/wait.js';

const BOB = { user: 'bob', password: 'Secret1' };
const CLIENT = 'RADIUS.CLIENT MVS1 ADDRESS 127.0.0.1 SECRETFILE secret';
const RADIUS = `RADIUS 127.0.0.1 PORT 0\n${CLIENT}`;

async function radiusSite({ statements = '', deck = '', files = {}, radius = RADIUS } = {}) {
  const site = await startGatewaySite({
    deck,
    statements: `${radius}\n${statements}`,
    files: { secret: `${SECRET}\n`, ...files },
  });
  await site.coreIs('up');
  const port = site.gateway.status().radius!.udp!.port;
  const audited = () => site.audit.entries.filter(({ id }) => id === 'FOG300I');
  const socket = await radiusSocket(port);
  /** Sends a request, and waits until the gateway has decided to say nothing. */
  const expectSilence = async (parts = BOB) => {
    const before = audited().length;
    socket.send(radiusRequest(parts));
    await eventually(() => expect(audited()).toHaveLength(before + 1));
    expect(audited().at(-1)).toMatchObject({ answer: 'silence', message: 'FOG315E' });
  };
  return { ...site, ...socket, radiusPort: port, audited, expectSilence };
}

describe('a RADIUS logon', () => {
  it('admits only the owner of a logonid in good standing, and tells a stranger the same of every name', async () => {
    const { core, acf, ask, fields, radiusPort, audited, audit, log } = await radiusSite({
      statements: 'AS.USER.EXCLUDE LOCAL1\nEXIT SEVPRE exit.mjs',
      files: { 'exit.mjs': "export default (a) => (a.logonid === 'VETO' ? { refuse: a.password } : 'continue');" },
      deck: [
        ...['CHIEF SECURITY', 'LOCAL1', 'HOSTS', 'HELD OPERATOR'].map((lid) => `INSERT ${lid} PASSWORD(Secret1)`),
        ...['SUSP SUSPEND', 'OFF', 'LOCKED', 'OLD', 'VETO', 'REUSED'].map((lid) => `INSERT ${lid}`),
      ].join('\n'),
    });
    const right = { password: 'Secret1' };
    for (const name of ['CHIEF', 'LOCAL1', 'HELD', 'SUSP', 'VETO', 'NOLID', 'REUSED']) core.accounts[name] = right;
    Object.assign(core.accounts, {
      OFF: { ...right, code: ReturnCode.AS_REVOKED },
      LOCKED: { ...right, code: ReturnCode.AS_INTRUDER },
      OLD: { ...right, expiresIn: 0 },
    });
    let object = 'first';
    core.intercept = async (request, answer) => ({
      ...(await answer()),
      ...('user' in request && request.user === 'REUSED' && { object }),
    });
    expect((await ask(BOB)).brief).toBe('accept');
    expect((await ask({ user: 'ANN', password: 'a long phrase' })).brief).toBe('accept');
    expect((await ask({ ...right, user: 'reused' })).brief).toBe('accept');
    expect((await ask({ ...right, user: 'old' })).brief).toBe('reject FOG311E');
    expect(audited()[0]).toMatchObject({ peer: 'MVS1', address: '127.0.0.1', subject: 'bob', answer: 'accept' });
    object = 'second';
    await acf('SET LID\nCHANGE ANN SECURITY');

    const refusals = [
      ['bob', 'SECRET1', 'ACF01012'],
      ['Bob', '', 'FOG104E'],
      ['ann', 'a long phrase', 'FOG316E'],
      ['OLD', 'wrong', 'ACF01012'],
      ...['chief', 'local1', 'hosts', 'held', 'nobody', 'not a logonid'].map((user) => [user, 'Secret1', 'FOG316E']),
      ['susp', 'Secret1', 'FOA002E'],
      ['nolid', 'Secret1', 'ACF01004'],
      ['off', 'Secret1', 'FOG107E'],
      ['locked', 'Secret1', 'FOG108E'],
      ['veto', 'Secret1', 'FOG120E'],
      ['REUSED', 'Secret1', 'FOG115E'],
    ];
    const replies = await Promise.all(
      refusals.map(async ([user, password]) => (await radiusSocket(radiusPort)).ask({ user, password })),
    );
    expect(new Set(replies.map(({ answer, message }) => `${answer} ${message}`))).toEqual(
      new Set(['reject FOG310E LOGON REFUSED. CHECK THE LOGONID AND PASSWORD, OR TRY AGAIN LATER']),
    );
    const reasons = refusals.map(([user]) => audited().findLast(({ subject }) => subject === user)!.message);
    expect(reasons).toEqual(refusals.map(([, , id]) => id));
    expect(fields('OFF').SUSPEND).toBe(true);
    const asked = core.requests.map((request) => 'user' in request && request.user);
    expect(['CHIEF', 'LOCAL1', 'VETO'].filter((name) => asked.includes(name))).toEqual([]);
    expect(JSON.stringify([audit.entries, log.entries])).not.toMatch(new RegExp(`Secret1|long phrase|${SECRET}`, 'i'));
  });

  it('is silent under AUTH LOCAL and in an outage, though a stored password would do, and rejects when busy', async () => {
    const { gateway, core, logon, ask, expectSilence, coreIs, received, host } = await radiusSite();
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
    await eventually(() => expect(host.entryState('BOB').hasPassword).toBe(true));
    await gateway.modify('AUTH LOCAL');
    await expectSilence();
    await expectSilence({ ...BOB, user: 'not a logonid' });
    await gateway.modify('AUTH REMOTE');
    core.intercept = () => ({ type: 'verdict', code: 3 });
    await expectSilence();
    core.intercept = () => refusal('BUSY');
    expect((await ask(BOB)).answer).toBe('reject');
    await core.kill();
    await coreIs('down');
    await expectSilence();
    expect([gateway.status().fallbacks, await logon('BOB', 'Secret1'), received.length]).toEqual([0, '0 local', 1]);
  });

  it('is silent while SEVPRE is not in force', async () => {
    const { acf, expectSilence } = await radiusSite({ deck: 'CHANGE BOB PASSWORD(Secret1)' });
    await acf('SET CONTROL(GSO)\nCHANGE EXITS SEVPRE(OTHER)\nF ACF2,REFRESH(EXITS)');
    await expectSilence();
  });

  it('stores no password of its own, and keeps one that LOGON stored in step', async () => {
    const { core, host, ask, logon, gateway } = await radiusSite();
    for (const id of [1, 2]) expect((await ask({ ...BOB, id })).answer).toBe('accept');
    await gateway.modify('AUTH LOCAL');
    expect(await logon('BOB', 'Secret1')).toBe('3 local FOA014E');
    await gateway.modify('AUTH REMOTE');
    await logon('BOB', 'Secret1');
    core.accounts.BOB.password = 'Secret2';
    expect((await ask({ ...BOB, password: 'Secret2' })).answer).toBe('accept');
    await eventually(async () => expect(await host.isStoredPassword('BOB', 'Secret2')).toBe(true));
    await gateway.modify('AUTH LOCAL');
    expect([await logon('BOB', 'Secret1'), await logon('BOB', 'Secret2')]).toEqual(['1 local ACF01012', '0 local']);
  });
});

describe('the UDP listener', () => {
  it('is off unless its statement is given, and reads no secret then', async () => {
    const { gateway } = await startGatewaySite({ statements: CLIENT });
    expect([gateway.status().radius, gateway.radiusTerms()]).toEqual([undefined, null]);
  });

  it('takes the narrowest range for an address, drops an unlisted one, and shows both in its metrics', async () => {
    const metrics = await freePorts(1);
    const { radiusPort, ask, core, audited } = await radiusSite({
      radius: `RADIUS.CLIENT WIDE ADDRESS 127.0.0.0/30 SECRETFILE wide\n${RADIUS}`,
      statements: `METRICS 127.0.0.1 PORT ${metrics}`,
      files: { wide: '\ufeffanother secret\r\n  \r\n' },
    });
    const unlisted = await radiusSocket(radiusPort, '127.0.0.9');
    unlisted.send(radiusRequest({ ...BOB, user: 'ann' }));
    await (await radiusSocket(radiusPort, '127.0.0.2')).ask({ ...BOB, secret: 'another secret' });
    await ask(BOB);
    expect([audited().map(({ peer }) => peer), unlisted.received]).toEqual([['WIDE', 'MVS1'], []]);
    expect(JSON.stringify(core.requests)).not.toContain('ANN');
    const text = await (await fetch(`http://127.0.0.1:${metrics}/metrics`)).text();
    expect(text).toContain('fanout_gateway_radius_dropped_total{cause="address"} 1');
    expect(text).toContain('fanout_gateway_radius_requests_total{client="WIDE",answer="accept"} 1');
  });

  it('reads secrets again at a reload, keeps its replies, and serves on if the reload fails', async () => {
    const { gateway, site, writeMember, ask, send, next, audited, radiusPort, core, log } = await radiusSite();
    const request = radiusRequest({ ...BOB, id: 9 });
    send(request);
    const reply = await next();
    writeFileSync(site.path('secret'), 'new');
    writeFileSync(site.path('old'), `\uFEFF${SECRET}\r\n`, 'utf16le');
    writeMember('00', `${RADIUS} PREVIOUSSECRETFILE old UNTIL 2999-01-01`);
    expect((await gateway.modify('CONFIG 00')).ok).toBe(true);
    expect(log.entries).toContainEqual(
      expect.objectContaining({ id: 'FOG304W', msg: expect.stringContaining('shorter') }),
    );
    send(request);
    expect([await next(), audited().length]).toEqual([reply, 1]);

    const faults = {
      '': 'is empty',
      'one\ntwo': 'more than one line',
      'some text\0': 'NUL characters',
      'a\tb': 'not plain text',
    };
    for (const [text, why] of Object.entries(faults)) {
      writeFileSync(site.path('old'), text);
      expect((await gateway.modify('CONFIG 00')).lines.join('\n')).toMatch(new RegExp(`FOG303E.*${why}`));
    }
    writeMember('00', `${RADIUS}\nRADIUS.TLS 127.0.0.1 PORT ${core.port}`);
    expect((await gateway.modify('CONFIG 00')).lines.join('\n')).toContain('another program has that port');
    writeMember('01', `RADIUS 127.0.0.1 PORT ${radiusPort}\nRADIUS.CLIENT A ADDRESS ::1 SECRETFILE absent`);
    expect((await gateway.modify('CONFIG 01')).lines.join('\n')).toContain('there is no such file');
    for (const secret of ['new', SECRET]) expect((await ask({ ...BOB, secret })).answer).toBe('accept');

    // At the second move, what holds the port is the gateway's own socket.
    const port = await freePorts(1);
    for (const host of ['127.0.0.1', 'localhost']) {
      writeMember('00', `RADIUS ${host} PORT ${port}\n${CLIENT}\nRADIUS.CLIENT MVS1 ADDRESS ::1`);
      expect((await gateway.modify('CONFIG 00')).ok).toBe(true);
      expect(gateway.radiusTerms()).toMatchObject({ port, secret: 'new' });
      expect((await askRadius(gateway.radiusTerms()!, 'bob', 'Secret1')).kind).toBe('accept');
    }
    writeMember('00');
    await gateway.modify('CONFIG 00');
    expect(gateway.status().radius).toBeUndefined();
  });

  it('answers what is under way when the gateway stops, and takes nothing new', async () => {
    const { gateway, core, send, next, audited } = await radiusSite();
    const { open: release, opened } = latch();
    core.intercept = (_, answer) => opened.then(answer);
    const request = radiusRequest(BOB);
    send(request);
    await eventually(() => expect(core.count('checkPassword')).toBe(1));
    const closed = gateway.close();
    await eventually(() => expect(gateway.status().radius).toBeUndefined());
    send(radiusRequest({ ...BOB, id: 1 }));
    release();
    expect(readReply(await next(), request).answer).toBe('accept');
    await closed;
    expect(audited()).toHaveLength(1);
  });
});
