// Talks to a core's web interface. Nothing secret is written to a connection before the core is verified.
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { connect, type TLSSocket } from 'node:tls';
import type { HostAndPort } from '../../config/settings.js';
import { CA_PATH, ENROL_PATH, enrolmentSchema, refusalSchema } from '../../core/admin/enrolment/messages.js';
import type { Enrolment, EnrolmentRequest } from '../../core/admin/enrolment/messages.js';
import { parseCertificates } from '../../support/certificates.js';
import { FanoutError, printable } from '../../support/errors.js';
import { endpoint } from '../../support/ports.js';
import type { Clock } from '../../support/time.js';
import { socketFault, verifiedIdentity } from '../../transport/tls.js';
import { fingerprintOf, type Trusted } from '../../transport/trust.js';

/** This core cannot serve now. Another may. */
export class CoreUnavailableError extends FanoutError {}

interface WebRequestOptions {
  readonly path: string;
  /** With a body the request is a POST. */
  readonly body?: string;
  readonly ca?: string;
  /** Runs before anything is sent, and throws if the other end is not the one expected. */
  readonly verify?: (socket: TLSSocket) => void;
  readonly clock: Clock;
}

const TIMEOUT_MS = 20_000;
const MAX_RESPONSE_BYTES = 64 << 10;

/** The CA that has this fingerprint, as PEM. A CA's certificate is public, so anybody may hand it over. */
export async function fetchAuthority(core: HostAndPort, fingerprint: string, clock: Clock): Promise<string> {
  const { status, body } = await exchange(core, { path: CA_PATH, clock });
  const all = status === 200 ? parseCertificates(body) : [];
  if (all.length === 0) throw unavailable(core, 'it is not the web interface of a core');
  // During a roll-over there are two. Only the one that is known is kept.
  const ca = all.find((found) => fingerprintOf(found) === fingerprint);
  if (ca) return ca.toString();
  throw untrusted(core, 'Its CA has another fingerprint');
}

export async function requestEnrolment(
  core: HostAndPort,
  { ca, revoked }: Trusted,
  asked: EnrolmentRequest,
  clock: Clock,
): Promise<Enrolment> {
  const verify = (socket: TLSSocket): void => {
    const identity = verifiedIdentity(socket);
    if (typeof identity === 'string') throw untrusted(core, identity);
    if (identity.role !== 'core') throw untrusted(core, `Its certificate is a ${identity.role}'s`);
    if (revoked?.includes(identity.serial)) throw untrusted(core, 'Its certificate is revoked');
  };
  const { status, body } = await exchange(core, { path: ENROL_PATH, body: JSON.stringify(asked), ca, verify, clock });
  const answer = parseJson(body);
  const enrolment = enrolmentSchema.safeParse(answer).data;
  if (status === 200 && enrolment) return enrolment;
  const refusal = refusalSchema.safeParse(answer).data;
  if (!refusal) throw unavailable(core, `its answer, with status ${status}, is not one that this release knows`);
  const text = printable(`${nameOf(core)} refuses: ${refusal.error}`);
  throw new (status >= 500 ? CoreUnavailableError : FanoutError)(status === 401 ? { id: 'CRT002E', text } : text, {
    mend: refusal.mend && printable(refusal.mend),
  });
}

async function exchange(
  core: HostAndPort,
  { path, body, ca, verify, clock }: WebRequestOptions,
): Promise<{ status: number; body: string }> {
  // As on the wire, a core is known by its CA and its role, whatever its host is called.
  const checks = { rejectUnauthorized: false, checkServerIdentity: () => undefined };
  const socket = connect({ host: core.host, port: core.port, minVersion: 'TLSv1.2', ca, ...checks });
  const deadline = clock.after(TIMEOUT_MS, () =>
    socket.destroy(new Error(`no answer in ${TIMEOUT_MS / 1000} seconds`)),
  );
  try {
    await once(socket, 'secureConnect');
    verify?.(socket);
    const headers = { Host: endpoint(core.host, core.port), 'Content-Type': 'application/json' };
    const sent = request({ createConnection: () => socket, method: body ? 'POST' : 'GET', path, headers }).end(body);
    const [response] = (await once(sent, 'response')) as [IncomingMessage];
    // A later failure also ends the reading below, which is where it is reported.
    sent.on('error', () => undefined);
    let text = '';
    for await (const chunk of response.setEncoding('utf8') as AsyncIterable<string>) {
      if ((text += chunk).length > MAX_RESPONSE_BYTES) throw new Error('its answer is too long');
    }
    return { status: response.statusCode ?? 0, body: text };
  } catch (error) {
    throw error instanceof Error && !(error instanceof FanoutError) ? unavailable(core, socketFault(error)) : error;
  } finally {
    deadline.cancel();
    socket.destroy();
  }
}

function unavailable(core: HostAndPort, why: string): CoreUnavailableError {
  return new CoreUnavailableError(
    { id: 'FOW020E', text: `Cannot enrol at ${endpoint(core.host, core.port)}: ${why}.` },
    {
      mend: 'See that the core runs, that "web" in its core.json has an address that this machine can reach, and --web-port.',
    },
  );
}

function untrusted(core: HostAndPort, why: string): FanoutError {
  return new FanoutError(
    { id: 'FOW021E', text: `${nameOf(core)} is not the one expected. ${why}. Nothing secret was sent.` },
    {
      mend: 'Check the address, and compare the fingerprint with "fanout admin certificates fingerprint" on the core.',
    },
  );
}

function nameOf({ host, port }: HostAndPort): string {
  return `The core at ${endpoint(host, port)}`;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
