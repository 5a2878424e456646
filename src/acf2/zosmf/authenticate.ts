// z/OSMF's authenticate service, which has the host check or change a user's own password with no job.
import { z } from 'zod';
import { messageOf } from '../../support/errors.js';
import { RemoteHostError } from '../remote/adapter.js';
import { timingsOf, type ZosmfOptions } from './options.js';
import { basic, csrfRefusal, documentOf, type RestResponse, type RestRequest, type RestClient } from './https.js';

const PATH = '/zosmf/services/authenticate';
const FORM = { 'Content-Type': 'application/x-www-form-urlencoded' };
const TOKEN = /^(?:LtpaToken2|jwtToken)=[^;\s]+/;
const RESULT = z.object({ returnCode: z.int(), reasonCode: z.int() });
const MAX_WAITING = 256;

export class AuthenticateService {
  readonly #options: ZosmfOptions;
  readonly #client: RestClient;
  #waiting = 0;

  constructor(options: ZosmfOptions, client: RestClient) {
    this.#options = options;
    this.#client = client;
  }

  /** Only a 401 is a no, and only a token is a yes. Anything else rejects. */
  async accepts(logonid: string, password: string, signal: AbortSignal): Promise<boolean> {
    const answer = await this.#send(
      { method: 'POST', path: PATH, headers: { ...FORM, ...basic(logonid, password) } },
      signal,
    );
    if (answer.status === 401) return false;
    const tokens = (answer.headers['set-cookie'] ?? []).flatMap((cookie) => TOKEN.exec(cookie) ?? []);
    if (tokens.length > 0) await this.#logOut(logonid, tokens, signal);
    if (answer.status === 200 && tokens.length > 0 && (documentOf(answer, RESULT)?.returnCode ?? 0) === 0) return true;
    throw noVerdict(answer);
  }

  /** Resolves to z/OSMF's return and reason codes if the host refuses, and to undefined once it is changed. */
  async change(userID: string, oldPwd: string, newPwd: string, signal: AbortSignal): Promise<string | undefined> {
    const headers = { 'Content-Type': 'application/json' };
    const body = JSON.stringify({ userID, oldPwd, newPwd });
    const answer = await this.#send({ method: 'PUT', path: PATH, headers, body }, signal);
    const result = documentOf(answer, RESULT);
    if (result && result.returnCode !== 0) return `${result.returnCode}/${result.reasonCode}`;
    if (result && answer.status === 200) return undefined;
    throw noVerdict(answer);
  }

  async #logOut(logonid: string, tokens: readonly string[], signal: AbortSignal): Promise<void> {
    const request = { method: 'DELETE', path: PATH, headers: { ...FORM, Cookie: tokens.join('; ') } } as const;
    const problem = await this.#send(request, signal).then(
      ({ status }) => (status === 200 || status === 204 ? undefined : `HTTP ${status}`),
      messageOf,
    );
    if (problem === undefined) return;
    this.#options.log.warn({ id: 'FOZ041W', logonid }, `The z/OSMF token of ${logonid} is not logged out: ${problem}`);
  }

  async #send(request: RestRequest, signal: AbortSignal): Promise<RestResponse> {
    if (this.#waiting >= MAX_WAITING)
      throw new RemoteHostError({ id: 'FOZ040E', text: 'Too many password checks wait for z/OSMF.' });
    this.#waiting++;
    try {
      return await this.#client.send(request, timingsOf(this.#options).authenticateMs, signal);
    } finally {
      this.#waiting--;
    }
  }
}

function noVerdict(answer: RestResponse): RemoteHostError {
  const [cause, mend] = csrfRefusal(answer) ?? [];
  const text = `z/OSMF's authenticate service gave no verdict${cause ? `: ${cause}` : ''} (HTTP ${answer.status}).`;
  return new RemoteHostError({ id: 'FOZ040E', text }, { mend });
}
