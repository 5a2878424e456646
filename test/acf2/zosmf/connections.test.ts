import { once } from 'node:events';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { RestClient, type RestRequest } from '../../../src/acf2/zosmf/https.js';
import { foreignPki } from '../../harness/pki.js';

it('reuses a connection only to read, and repeats nothing when one breaks', async () => {
  const ports: (number | undefined)[] = [];
  const server = createServer({ cert: foreignPki.core.cert, key: foreignPki.core.key }, ({ socket, url }, outgoing) => {
    ports.push(socket.remotePort);
    if (url === '/break') socket.destroy();
    else outgoing.end('done');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const client = new RestClient({ url, ca: foreignPki.authority.cert });
  onTestFinished(() => {
    client.close();
    server.close().closeAllConnections();
  });
  const send = (method: RestRequest['method'], path = '/') =>
    client.send({ method, path }, 60_000, new AbortController().signal);
  for (const method of ['PUT', 'PUT', 'GET', 'GET'] as const) await send(method);
  // FOZ001E would say that nothing was sent.
  await expect(send('GET', '/break')).rejects.toThrow('FOZ002E');
  await send('GET');
  await send('DELETE');
  expect(ports.map((port) => ports.indexOf(port))).toEqual([0, 1, 2, 2, 2, 5, 6]);
});
