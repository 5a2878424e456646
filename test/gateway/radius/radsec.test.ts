// The RadSec listener, on real TLS and virtual time.
import { connect } from 'node:tls';
import { expect, it, onTestFinished } from 'vitest';
import { allowed } from '../../../src/gateway/logon/replies.js';
import { GatewayCounts } from '../../../src/gateway/peers/counts.js';
import { RadiusClients } from '../../../src/gateway/radius/clients.js';
import { RadiusService } from '../../../src/gateway/radius/service.js';
import { RADSEC_PATIENCE_MS, RadsecListener } from '../../../src/gateway/radius/tls-listener.js';
import { Site } from '../../../src/support/site.js';
import { KEY, settingsOf } from '../../harness/config-members.js';
import { captureLog } from '../../harness/log.js';
import { foreignPki, pki } from '../../harness/pki.js';
import { radiusRequest, readReply } from '../../harness/radius.js';
import { VirtualClock } from '../../harness/virtual-clock.js';
import { eventually, latch } from '../../harness/wait.js';

const CLIENT = 'RADIUS.CLIENT LOCAL ADDRESS 127.0.0.1 TLS';
const BOB = { user: 'bob', password: 'Secret1', secret: 'radsec' };

async function radsec(statements = CLIENT) {
  const clock = new VirtualClock();
  const { log, entries } = captureLog();
  const world = { asked: 0, held: Promise.resolve() };
  const logon = () => (world.asked++, world.held.then(() => allowed([])));
  const counts = new GatewayCounts();
  const service = new RadiusService({ logon, hasCore: () => true, counts, log, audit: captureLog().log, clock });
  const load = (text: string) => new RadiusClients(new Site('.'), settingsOf(text), log);
  let clients = load(statements);
  const options = { service, clients: () => clients, credentials: pki.platform, clock };
  const listener = await RadsecListener.open({ host: '127.0.0.1', port: 0 }, options);
  onTestFinished(() => listener.close());
  const dial = ({ cert, key }: { cert?: string; key?: string } = pki.client) => {
    const tls = { ca: pki.client.ca, cert, key, checkServerIdentity: () => undefined };
    const socket = connect({ host: '127.0.0.1', port: listener.port, ...tls }).on('error', () => {});
    const chunks: Buffer[] = [];
    socket.on('data', (chunk) => chunks.push(chunk));
    /** All that came, once the connection has ended. */
    const ended = new Promise<Buffer>((resolve) => socket.on('close', () => resolve(Buffer.concat(chunks))));
    return { socket, ended };
  };
  const reload = (text: string) => ((clients = load(text)), listener.review());
  return { clock, entries, world, counts, listener, dial, reload };
}

it('RadSec reads packets however they are cut, and answers those under way before it closes', async () => {
  const { dial, world, listener } = await radsec();
  const { open: release, opened } = latch();
  world.held = opened;
  const requests = [0, 1, 2].map((id) => radiusRequest({ ...BOB, id, signed: id !== 1 }));
  const { socket, ended } = dial();
  for (const byte of requests[0]) await new Promise((sent) => socket.write(Buffer.from([byte]), sent));
  socket.write(Buffer.concat([requests[1], radiusRequest({ ...BOB, code: 4 }), requests[2]]));
  await eventually(() => expect(world.asked).toBe(3));
  const closed = listener.close();
  release();
  const replies = await ended;
  await closed;
  const answers = requests.map(
    (request, n) => readReply(replies.subarray(38 * n, 38 * n + 38), request, 'radsec').answer,
  );
  expect([answers, replies.length]).toEqual([['accept', 'accept', 'accept'], 3 * 38]);
});

it.each([
  ['no certificate', CLIENT, {}, 'No certificate'],
  ["another CA's", CLIENT, foreignPki.client, 'does not verify'],
  ["a platform's", CLIENT, pki.platform, "is a platform's"],
  ['another name', CLIENT.replace('LOCAL', 'OTHER'), pki.client, 'No client named'],
  ['a client without TLS', CLIENT.replace('TLS', 'SECRETFILE s'), pki.client, "nobody's list"],
  ['another address', CLIENT.replace('0.1', '0.2'), pki.client, "nobody's list"],
  ['a revoked one', `${CLIENT} REVOKED ${pki.client.identity.serial}`, pki.client, 'is revoked'],
  [
    'one revoked as a peer',
    `${CLIENT}\nPEER LOCAL ADDRESS ::1 KEY ${KEY} REVOKED ${pki.client.identity.serial}`,
    pki.client,
    'is revoked',
  ],
])('RadSec refuses %s', async (_, statements, credentials, why) => {
  const { dial, world, entries } = await radsec(statements);
  const { socket, ended } = dial(credentials);
  socket.write(radiusRequest(BOB));
  expect([(await ended).length, world.asked]).toEqual([0, 0]);
  expect(entries).toMatchObject([{ id: 'FOG302W', msg: expect.stringContaining(why) }]);
});

it.each([
  ['malformed', Buffer.from([1, 0, 0, 3])],
  ['malformed', Buffer.from([1, 0, 0x10, 1])],
  ['secret', radiusRequest({ ...BOB, secret: 'another' })],
])('a packet that is dropped as %s ends its connection', async (cause, bytes) => {
  const { dial, world, counts } = await radsec();
  const { socket, ended } = dial();
  socket.write(Buffer.concat([bytes, radiusRequest(BOB)]));
  expect([(await ended).length, world.asked, counts.radiusDrops.get(cause)]).toEqual([0, 0, 1]);
});

it('a connection ends beyond MAXCONN, with a packet that stalls, and with its client', async () => {
  const { dial, listener, clock, world, entries, reload } = await radsec(`${CLIENT} MAXCONN 2`);
  const [stalled, idle] = [dial(), dial()];
  await eventually(() => expect(listener.connections).toBe(2));
  await dial().ended;
  stalled.socket.write(Buffer.concat([radiusRequest(BOB), Buffer.from([1, 0])]));
  await eventually(() => expect(world.asked).toBe(1));
  await clock.advance(RADSEC_PATIENCE_MS);
  await stalled.ended;
  reload(CLIENT);
  await eventually(() => expect(listener.connections).toBe(1));
  reload('');
  await idle.ended;
  const whys = ['already has 2', 'took over', 'No client named'];
  expect(entries.map(({ msg }) => msg)).toEqual(whys.map((why) => expect.stringContaining(why)));
});
