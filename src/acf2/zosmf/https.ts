// One HTTPS exchange with z/OSMF. Every path is ours: no redirect, and no URL in an answer, is ever followed.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { Agent, request } from 'node:https';
import { createSecureContext, type TLSSocket } from 'node:tls';
import type { z } from 'zod';
import { messageOf, printable } from '../../support/errors.js';
import { systemClock, type Clock } from '../../support/time.js';
import { RemoteHostError, UnsentError } from '../remote/adapter.js';
import type { ZosmfOptions } from './options.js';

export interface RestRequest {
  readonly method: 'GET' | 'PUT' | 'POST' | 'DELETE';
  readonly path: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly maxBytes?: number;
}

export interface RestResponse {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly text: string;
}

const MAX_DOCUMENT_BYTES = 1 << 20;
const MAX_CONNECTIONS = 16;
/** Far less than servers allow, so that ours is the side that closes an idle connection. */
const MAX_IDLE_MS = 1_000;

export class RestClient {
  readonly #url: string;
  readonly #forReading: Agent;
  readonly #forChanging: Agent;
  readonly #clock: Clock;

  constructor({ url, ca, clock = systemClock }: Pick<ZosmfOptions, 'url' | 'ca' | 'clock'>) {
    this.#clock = clock;
    this.#url = url;
    const secureContext = createSecureContext({ ca, minVersion: 'TLSv1.2' });
    // Saying so outright overrides NODE_TLS_REJECT_UNAUTHORIZED.
    const shared = { secureContext, rejectUnauthorized: true, maxSockets: MAX_CONNECTIONS };
    // A connection that was kept alive could die just as a job or a password goes out, and leave its fate in doubt. So
    // only a GET uses one. No request is repeated here: the caller sees every failure.
    this.#forReading = new Agent({ ...shared, keepAlive: true, timeout: MAX_IDLE_MS });
    this.#forChanging = new Agent({ ...shared, keepAlive: false });
  }

  async send(call: RestRequest, timeoutMs: number, signal: AbortSignal): Promise<RestResponse> {
    signal.throwIfAborted();
    const { method, path, body = '', maxBytes = MAX_DOCUMENT_BYTES } = call;
    const length = method === 'GET' ? {} : { 'Content-Length': Buffer.byteLength(body) };
    const headers = { 'X-CSRF-ZOSMF-HEADER': 'fanout', ...length, ...call.headers };
    const agent = method === 'GET' ? this.#forReading : this.#forChanging;
    const outgoing = request(this.#url + path, { method, headers, agent, signal });
    let connected = false;
    let isLate = false;
    const timer = this.#clock.after(timeoutMs, () => {
      isLate = true;
      outgoing.destroy(new Error('timed out'));
    });
    outgoing.on('socket', (socket) => {
      connected = (socket as TLSSocket).authorized;
      if (!connected) socket.once('secureConnect', () => (connected = true));
    });
    try {
      const incoming = await new Promise<IncomingMessage>((resolve, reject) => {
        outgoing.on('response', resolve).on('error', reject).end(body);
      });
      return { status: incoming.statusCode ?? 0, headers: incoming.headers, text: await textOf(incoming, maxBytes) };
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof RemoteHostError) throw error;
      const why = isLate ? `nothing came in ${timeoutMs / 1000} seconds` : printable(messageOf(error));
      if (connected)
        throw new RemoteHostError({ id: 'FOZ002E', text: `z/OSMF at ${this.#url} gave no whole answer: ${why}.` });
      const mend = "Check the ZOSMF statement, and that ZOSMF.CA names the authority of z/OSMF's certificate.";
      throw new UnsentError({ id: 'FOZ001E', text: `Cannot connect to z/OSMF at ${this.#url}: ${why}.` }, { mend });
    } finally {
      timer.cancel();
      outgoing.destroy();
    }
  }

  close(): void {
    this.#forReading.destroy();
    this.#forChanging.destroy();
  }
}

async function textOf(incoming: IncomingMessage, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxBytes)
      throw new RemoteHostError({ id: 'FOZ003E', text: `An answer from z/OSMF has more than ${maxBytes} bytes.` });
    chunks.push(chunk);
  }
  const isLatin1 = /charset="?iso-?8859-1\b/i.test(incoming.headers['content-type'] ?? '');
  return Buffer.concat(chunks).toString(isLatin1 ? 'latin1' : 'utf8');
}

/** The answer's JSON, if it has this shape. */
export function documentOf<Document>({ text }: RestResponse, schema: z.ZodType<Document>): Document | undefined {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** Why z/OSMF's filter against cross-site requests turned the request away, and the mend, if it did. */
export function csrfRefusal({ status, text }: RestResponse): readonly [cause: string, mend: string] | undefined {
  if (status !== 403 || !text.includes('IZUG846W')) return undefined;
  return [
    'its CSRF filter took the request for one from another site, with IZUG846W',
    'Have any proxy pass X-CSRF-ZOSMF-HEADER on and add no Origin, or permit the site in the CSRF settings of z/OSMF.',
  ];
}

export function basic(user: string, password: string): Record<string, string> {
  return { Authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}` };
}
