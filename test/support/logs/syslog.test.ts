// The queue, on virtual time. test/system/logs has a real collector.
import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { hostname } from 'node:os';
import { expect, it, onTestFinished } from 'vitest';
import { formatEntry } from '../../../src/support/log.js';
import { syslogMessage } from '../../../src/support/logs/syslog-message.js';
import { SyslogForwarder } from '../../../src/support/logs/syslog.js';
import { Site } from '../../../src/support/site.js';
import { captureLog } from '../../harness/log.js';
import { VirtualClock } from '../../harness/virtual-clock.js';
import { eventually } from '../../harness/wait.js';

async function forwarding(onConnection: (socket: Socket, count: number) => void) {
  const sockets: Socket[] = [];
  const server = createServer((socket) =>
    onConnection(
      socket.on('error', () => {}),
      sockets.push(socket),
    ),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const [clock, { log, ids, entries }] = [new VirtualClock(), captureLog()];
  const settings = { host: '127.0.0.1', port, transport: 'tcp', facility: 'auth' } as const;
  const forwarder = new SyslogForwarder(new Site('.'), settings, log, clock);
  onTestFinished(async () => {
    server.close();
    for (const socket of sockets) socket.destroy();
    await Promise.all([forwarder.close(), clock.advance(3000)]);
  });
  const add = (text: string) => forwarder.add('app', formatEntry('info', { id: 'FOG030I' }, text));
  const soon = (check: () => void) => eventually(() => clock.advance(500).then(check));
  return { forwarder, sockets, ids, entries, add, soon };
}

it('a message has the header of RFC 5424, is ASCII, and has a bounded length', () => {
  const line = '{"level":"warn","time":"2030-01-31T18:00:00.000Z","id":"AUDA002W","msg":"Zoë 😀"}\n';
  expect(syslogMessage('local4', 'fanout-core', line)).toBe(
    `<164>1 2030-01-31T18:00:00.000Z ${hostname()} fanout-core ${process.pid} AUDA002W - ` +
      '{"level":"warn","time":"2030-01-31T18:00:00.000Z","id":"AUDA002W","msg":"Zo\\u00eb \\ud83d\\ude00"}',
  );
  expect(syslogMessage('kern', 'a', formatEntry('error', { id: 'FOG030I' }, 'é'.repeat(9000)))).toMatch(
    /^<3>1 .{8091}$/,
  );
});

it('what a connection took just before it broke is sent again', async () => {
  let received = '';
  const { forwarder, ids, add, soon } = await forwarding((socket, count) =>
    socket.on('data', (bytes) => (count === 1 ? socket.destroy() : (received += bytes))),
  );
  add('Only');
  await eventually(() => expect(forwarder.problem).toMatch(/cannot be reached: .* Entries waiting: 1, dropped: 0/));
  await soon(() => expect([ids(), received]).toEqual([['FOT060W', 'FOT061W'], expect.stringContaining('"Only"')]));
  const [, length, message] = /^(\d+) (.*)$/.exec(received)!;
  expect([Number(length), forwarder.problem]).toEqual([message.length, undefined]);
});

it('a collector that takes nothing costs a bounded queue, and what was dropped is counted', async () => {
  let isReading = false;
  const { forwarder, sockets, entries, add, soon } = await forwarding((socket) => isReading && socket.resume());
  for (let n = 0; n < 2500; n++) add('x'.repeat(8000));
  const [waiting, dropped] = /waiting: (\d+), dropped: (\d+)/.exec(forwarder.problem!)!.slice(1).map(Number);
  expect([waiting + dropped, waiting]).toEqual([2500, Math.ceil(2 ** 24 / 8096)]);
  await soon(() => expect(forwarder.problem).toContain('has not responded for 10 seconds'));
  isReading = true;
  for (const socket of sockets) socket.resume();
  await soon(() => expect(forwarder.problem).toBeUndefined());
  expect(entries.filter(({ lost }) => lost)).toMatchObject([{ id: 'FOT061W', lost: dropped }]);
});
