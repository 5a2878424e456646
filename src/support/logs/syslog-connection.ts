// One way to a syslog collector: UDP (RFC 5426), or TCP (RFC 6587) or TLS (RFC 5425) with octet counting.
import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { readCertificateFile, readKeyFile } from '../certificates.js';
import type { Site } from '../site.js';
import { SYSLOG_PORTS, type SyslogSettings } from './settings.js';

export interface SyslogConnection {
  /** Resolves once the system has taken the messages, which are ASCII. */
  send(messages: readonly string[]): Promise<void>;
  /** Resolves once what was sent is on its way, as far as can be told. */
  end(): Promise<void>;
}

const KEEP_ALIVE_MS = 60_000;

export function syslogPort({ port, transport }: SyslogSettings): number {
  return port ?? SYSLOG_PORTS[transport];
}

/** The connection lasts until `ended` aborts, and aborts it with the cause when it breaks. */
export function connectToSyslog(site: Site, to: SyslogSettings, ended: AbortController): Promise<SyslogConnection> {
  return to.transport === 'udp' ? connectDatagrams(to, ended) : connectStream(site, to, ended);
}

async function connectDatagrams(to: SyslogSettings, ended: AbortController): Promise<SyslogConnection> {
  const { signal } = ended;
  const { address, family } = await lookup(to.host);
  signal.throwIfAborted();
  const socket = createSocket({ type: family === 6 ? 'udp6' : 'udp4', signal });
  socket.on('error', (error) => ended.abort(error));
  // A connected socket hears if nobody listens on the port.
  socket.connect(syslogPort(to), address);
  await once(socket, 'connect', { signal });
  const sendOne = (message: string): Promise<void> =>
    new Promise((resolve, reject) => socket.send(message, (error) => (error ? reject(error) : resolve())));
  return { send: async (messages) => void (await Promise.all(messages.map(sendOne))), end: () => Promise.resolve() };
}

async function connectStream(site: Site, to: SyslogSettings, ended: AbortController): Promise<SyslogConnection> {
  const { signal } = ended;
  const socket = to.transport === 'tls' ? openTls(site, to) : connectTcp(syslogPort(to), to.host);
  const closed = new Promise<void>((resolve) => socket.once('close', () => resolve()));
  signal.addEventListener('abort', () => socket.destroy());
  socket.on('error', (error) => ended.abort(error));
  socket.on('end', () => ended.abort(new Error('the collector closed the connection')));
  // A collector says nothing, but its closing shows only to one who reads.
  socket.setKeepAlive(true, KEEP_ALIVE_MS).resume();
  await once(socket, to.transport === 'tls' ? 'secureConnect' : 'connect', { signal });
  return {
    send: (messages) =>
      new Promise((resolve, reject) => {
        const frames = messages.map((message) => `${message.length} ${message}`).join('');
        socket.write(frames, 'latin1', (error) => (error ? reject(error) : resolve()));
      }),
    end: () => (socket.end(), closed),
  };
}

/** The files are read for each connection, so a renewed certificate needs no restart. */
function openTls(site: Site, to: SyslogSettings): Socket {
  const { host, caFile, certFile, keyFile } = to;
  return connectTls({
    host,
    port: syslogPort(to),
    servername: isIP(host) ? undefined : host,
    minVersion: 'TLSv1.2',
    rejectUnauthorized: true,
    ca: caFile && readCertificateFile(site.path(caFile)),
    cert: certFile && readCertificateFile(site.path(certFile)),
    key: keyFile && readKeyFile(site.path(keyFile)),
  });
}
