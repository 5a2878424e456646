// The way from a packet to its reply, on virtual time and with no socket.
import { describe, expect, it } from 'vitest';
import { allowed, denial, NO_DIRECTORY, NOT_DIRECTORYS, refused } from '../../../src/gateway/logon/replies.js';
import { GatewayCounts } from '../../../src/gateway/peers/counts.js';
import type { RadiusClient } from '../../../src/gateway/radius/clients.js';
import { ReplyCache } from '../../../src/gateway/radius/reply-cache.js';
import { REJECT_MS, RadiusService } from '../../../src/gateway/radius/service.js';
import { captureLog } from '../../harness/log.js';
import { radiusRequest, readReply, SECRET, type RequestParts } from '../../harness/radius.js';
import { VirtualClock } from '../../harness/virtual-clock.js';
import { never } from '../../harness/wait.js';

const BOB = { user: 'bob', password: 'Secret1' };
const STATUS = { code: 12 };

function serviceFor(changes: Partial<RadiusClient> = {}) {
  const clock = new VirtualClock(0);
  const [log, audit, counts] = [captureLog(), captureLog(), new GatewayCounts()];
  const world = { hasCore: true, hasDirectory: true, held: Promise.resolve(), asked: [] as string[] };
  const service = new RadiusService({
    async logon({ logonid, password }) {
      world.asked.push(`${logonid}/${password}`);
      if (logonid === 'SLOW') await world.held;
      if (logonid === 'SECADM') return refused('local', NOT_DIRECTORYS);
      if (!world.hasCore || !world.hasDirectory) return refused('local', NO_DIRECTORY);
      return password === 'Secret1' ? allowed([]) : refused('directory', denial(1, logonid, password));
    },
    hasCore: () => world.hasCore,
    ...{ counts, clock, log: log.log, audit: audit.log },
  });
  const client: RadiusClient = { name: 'MVS1', secret: Buffer.from(SECRET), unsignedProof: 'nothing', ...changes };
  const send = (bytes: Buffer, { port = 1000, name = client.name } = {}) => {
    const replies: Buffer[] = [];
    const from = { client: { ...client, name }, transport: 'udp', address: '192.0.2.1', port } as const;
    const outcome = service.receive(bytes, { ...from, send: (reply) => replies.push(reply) });
    return { replies, cause: outcome && 'cause' in outcome ? outcome.cause : undefined };
  };
  /** The answer in short, or why the packet was dropped. */
  const ask = async (parts: RequestParts) => {
    const request = radiusRequest(parts);
    const { replies, cause } = send(request);
    await clock.advance(REJECT_MS);
    return cause ?? (replies[0] ? readReply(replies[0], request, parts.secret).brief : 'silence');
  };
  return { clock, log, audit, counts, world, send, ask };
}

describe('a packet that its client cannot have sent', () => {
  it('is dropped and counted, and reaches no directory', async () => {
    const { ask, send, world, counts, log } = serviceFor();
    expect(await ask({ ...BOB, secret: 'another' })).toBe('secret');
    expect(await ask({ ...BOB, signed: false })).toBe('unsigned');
    expect(await ask({ ...BOB, code: 4 })).toBe('code');
    expect(await ask({ ...BOB, code: 2 })).toBe('code');
    expect([send(Buffer.alloc(3)).cause, send(Buffer.alloc(4097)).cause]).toEqual(['malformed', 'oversized']);
    expect(world.asked).toEqual([]);
    const drops = { address: 0, secret: 1, unsigned: 1, code: 2, malformed: 1, oversized: 1 };
    expect(Object.fromEntries(counts.radiusDrops)).toEqual(drops);
    expect(log.ids()).toEqual(Array(6).fill('FOG301W'));
  });

  it('cannot fill the log', async () => {
    const { send, log, clock, counts } = serviceFor();
    for (let n = 0; n < 500; n++) send(Buffer.alloc(3));
    await clock.advance(10_000);
    expect([log.entries.length, log.entries.at(-1)!.more, counts.radiusDrops.get('malformed')]).toEqual([51, 450, 500]);
  });

  it('is told by its password where Message-Authenticator is optional', async () => {
    const { ask, world } = serviceFor({ unsignedProof: 'password' });
    const unsigned = { ...BOB, signed: false, authenticator: Buffer.alloc(16, 1) };
    expect(await ask({ ...unsigned, secret: 'another' })).toBe('secret');
    expect(await ask({ ...BOB, secret: 'another' })).toBe('secret');
    expect(await ask({ ...unsigned, more: [[33, 'state']] })).toBe('unsigned');
    expect(await ask({ ...unsigned, more: [[79, 'eap']] })).toBe('unsigned');
    expect(await ask({ ...STATUS, signed: false })).toBe('unsigned');
    expect(world.asked).toEqual([]);
    expect(await ask(unsigned)).toBe('accept');
  });
});

it.each([true, false])('the previous secret works until its time, with signed %s', async (signed) => {
  const previousSecret = { secret: Buffer.from('old'), until: 60_000 };
  const { ask, clock } = serviceFor({ previousSecret, unsignedProof: 'password' });
  const bob = { ...BOB, signed, authenticator: Buffer.alloc(16, 1) };
  expect([await ask({ ...bob, secret: 'old' }), await ask(bob)]).toEqual(['accept', 'accept']);
  clock.setDate(60_000);
  expect([await ask({ ...bob, secret: 'old' }), await ask(bob)]).toEqual(['secret', 'accept']);
});

it('rejects what is not PAP with a password in text, and asks nobody', async () => {
  const { ask, world, audit } = serviceFor();
  const others: RequestParts[] = [
    { user: 'bob', more: [[3, Buffer.alloc(17)]] },
    { ...BOB, more: [[3, Buffer.alloc(17)]] },
    { ...BOB, more: [[79, 'eap']] },
    { user: 'bob' },
    { password: 'Secret1' },
  ];
  for (const parts of others) expect(await ask(parts)).toBe('reject FOG313E');
  for (const password of [Buffer.from([0xe9]), 'Secret1\0x'])
    expect(await ask({ ...BOB, password })).toBe('reject FOG310E');
  expect([world.asked, audit.entries.at(-1)!.message]).toEqual([[], 'FOG314E']);
});

describe('a retransmission', () => {
  it('is judged once, while it is under way and for 15 seconds after', async () => {
    const { send, clock, world, counts } = serviceFor();
    await clock.advance(14_000);
    const request = radiusRequest({ ...BOB, password: 'typo' });
    const [first, second] = [send(request), send(request)];
    await clock.advance(REJECT_MS + 14_999);
    expect([first.replies.length, second.replies, send(request).replies]).toEqual([1, [], first.replies]);
    expect([world.asked.length, counts.radiusRetransmissions]).toEqual([1, 2]);
    await clock.advance(15_001);
    send(request);
    expect(world.asked).toHaveLength(2);
  });

  it('is not another request with the same header, nor one from another port', async () => {
    const { ask, send, world } = serviceFor();
    const bob = { ...BOB, authenticator: Buffer.alloc(16, 1) };
    expect(await ask(bob)).toBe('accept');
    expect(await ask({ ...bob, secret: 'another' })).toBe('secret');
    expect([await ask(bob), world.asked.length]).toEqual(['accept', 1]);
    send(radiusRequest(bob), { port: 1001 });
    expect([await ask({ ...bob, password: 'typo' }), world.asked.length]).toEqual(['reject FOG310E', 3]);
  });

  it('is judged afresh after silence', async () => {
    const { ask, world } = serviceFor();
    const bob = { ...BOB, authenticator: Buffer.alloc(16, 1) };
    world.hasCore = false;
    expect(await ask(bob)).toBe('silence');
    world.hasCore = true;
    expect(await ask(bob)).toBe('accept');
  });

  it('is forgotten early when a flood fills the cache', () => {
    const cache = new ReplyCache(new VirtualClock());
    const reply = Buffer.alloc(4096);
    for (let n = 0; n < 4000; n++) if (cache.begin(`${n}`, 'f') === 'new') cache.end(`${n}`, 'f', reply);
    expect([cache.begin('0', 'f'), cache.begin('2100', 'f')]).toEqual(['new', reply]);
  });
});

it('a refusal takes as long whether or not the directory was asked, and an accept does not wait', async () => {
  const { send, clock } = serviceFor();
  const requests = [BOB, { ...BOB, password: 'typo' }, { ...BOB, user: 'secadm' }];
  const sent = requests.map((parts, id) => send(radiusRequest({ ...parts, id })));
  await clock.advance(REJECT_MS - 1);
  expect(sent.map(({ replies }) => replies.length)).toEqual([1, 0, 0]);
  await clock.advance(1);
  expect(sent.map(({ replies }) => replies.length)).toEqual([1, 1, 1]);
});

it.each(['hasCore', 'hasDirectory'] as const)(
  'without %s every name, and Status-Server, gets silence',
  async (part) => {
    const { ask, world, clock } = serviceFor();
    const round = async () => [await ask(BOB), await ask({ ...BOB, user: 'secadm' }), await ask(STATUS)];
    world[part] = false;
    expect(await round()).toEqual(['silence', 'silence', 'silence']);
    world[part] = true;
    await clock.advance(10_000);
    expect(await ask(STATUS)).toBe('accept');
    expect(await round()).toEqual(['accept', 'reject FOG310E', 'accept']);
  },
);

it("a flood is rejected beyond its client's queue, and holds up no other client", async () => {
  const { send, world, clock, counts } = serviceFor();
  world.held = never();
  const request = radiusRequest({ ...BOB, user: 'slow' });
  const flood = Array.from({ length: 64 + 8192 + 1 }, (_, port) => send(request, { port }));
  const other = send(radiusRequest(BOB), { name: 'MVS2' });
  await clock.advance(0);
  expect(flood.flatMap(({ replies }) => replies.map((reply) => readReply(reply, request).brief))).toEqual([
    'reject FOG312E',
  ]);
  expect([world.asked.length, counts.shed, other.replies[0][0]]).toEqual([65, 1, 2]);
});
