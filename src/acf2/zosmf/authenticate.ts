// z/OSMF's authenticate service, which has the host check or change a user's own password with no job.
import { z } from 'zod';
import { messageOf } from '../../support/errors.js';
import { paceOf, HostError, type ZosmfOptions } from './options.js';
import { basic, documentOf, type RestResponse, type RestRequest, type RestClient } from './https.js';

const PATH = '/zosmf/services/authenticate';
const FORM = { 'Content-Type': 'application/x-www-form-urlencoded' };
const TOKEN = /^(?:LtpaToken2|jwtToken)=[^;\s]+/;
const RESULT = z.object({ returnCode: z.int(), reasonCode: z.int() });
const MAX_WAITING = 256;

export class AuthenticateService {
  readonly #options: ZosmfOptions;
  readonly #https: RestClient;
  readonly #signal: AbortSignal;
  #waiting = 0;

  constructor(options: ZosmfOptions, https: RestClient, signal: AbortSignal) {
    this.#options = options;
    this.#https = https;
    this.#signal = signal;
  }

  /** Only a 401 is a no, and only a token is a yes. Anything else rejects. */
  async accepts(logonid: string, password: string): Promise<boolean> {
    const answer = await this.#send({ method: 'POST', path: PATH, headers: { ...FORM, ...basic(logonid, password) } });
    if (answer.status === 401) return false;
    const tokens = (answer.headers['set-cookie'] ?? []).flatMap((cookie) => TOKEN.exec(cookie) ?? []);
    if (tokens.length > 0) await this.#logOut(logonid, tokens);
    if (answer.status === 200 && tokens.length > 0 && (documentOf(answer, RESULT)?.returnCode ?? 0) === 0) return true;
    throw noVerdict(answer);
  }

  /** Resolves to z/OSMF's return and reason codes if the host refuses, and to undefined once it is changed. */
  async change(userID: string, oldPwd: string, newPwd: string): Promise<string | undefined> {
    const headers = { 'Content-Type': 'application/json' };
    const answer = await this.#send({
      method: 'PUT',
      path: PATH,
      headers,
      body: JSON.stringify({ userID, oldPwd, newPwd }),
    });
    const result = documentOf(answer, RESULT);
    if (result && result.returnCode !== 0) return `${result.returnCode}/${result.reasonCode}`;
    if (result && answer.status === 200) return undefined;
    throw noVerdict(answer);
  }

  async #logOut(logonid: string, tokens: readonly string[]): Promise<void> {
    const call = { method: 'DELETE', path: PATH, headers: { ...FORM, Cookie: tokens.join('; ') } } as const;
    const problem = await this.#send(call).then(
      ({ status }) => (status === 200 || status === 204 ? undefined : `HTTP ${status}`),
      messageOf,
    );
    if (problem === undefined) return;
    this.#options.log.warn({ id: 'FOZ041W', logonid }, `The z/OSMF token of ${logonid} is not logged out: ${problem}`);
  }

  async #send(call: RestRequest): Promise<RestResponse> {
    if (this.#waiting >= MAX_WAITING)
      throw new HostError({ id: 'FOZ040E', text: 'Too many password checks wait for z/OSMF.' });
    this.#waiting++;
    try {
      return await this.#https.send(call, paceOf(this.#options).authenticate, this.#signal);
    } finally {
      this.#waiting--;
    }
  }
}

function noVerdict({ status }: RestResponse): HostError {
  return new HostError({ id: 'FOZ040E', text: `z/OSMF's authenticate service gave no verdict (HTTP ${status}).` });
}
