// The z/OS jobs REST interface.
import { z } from 'zod';
import { DEFAULT_CODE_PAGE } from '../../protocol/ebcdic.js';
import { printable } from '../../support/errors.js';
import { RemoteHostError } from '../remote/adapter.js';
import type { ZosmfOptions } from './options.js';
import { csrfRefusal, documentOf, type RestResponse, type RestRequest } from './https.js';

const BASE = '/zosmf/restjobs/jobs';
const MAX_OUTPUT_BYTES = 64 << 20;
const NAME = z.string().regex(/^[A-Z0-9#$@]{1,8}$/);

const JOB = z.object({
  jobname: NAME,
  jobid: NAME,
  status: z.enum(['INPUT', 'ACTIVE', 'OUTPUT']).nullish(),
  retcode: z.string().max(40).nullish(),
});
const SPOOL_FILE = z.object({ id: z.int().positive(), ddname: z.string(), recfm: z.string().nullish() });
const FAULT = z.object({ category: z.int(), rc: z.int(), reason: z.int(), message: z.string() });
const FEEDBACK = z.object({ status: z.union([z.string(), z.int()]) });

export type JesJob = z.infer<typeof JOB>;
export type SpoolFile = z.infer<typeof SPOOL_FILE>;
export type SendRestRequest = (request: RestRequest, signal: AbortSignal) => Promise<RestResponse>;

const NO_SUCH_JOB = '6/4/10';
const CHECK_JOB_CARDS = 'Check the JOBCARD statements.';
/** By category, return code and reason. */
const CAUSES: Readonly<Record<string, readonly [cause: string, mend?: string]>> = {
  '6/4/4': ['it does not take the owner or the job name', 'Check ZOSMF.USER, and the job name in JOBCARD.'],
  '6/4/9': ['a card is longer than the reader takes', CHECK_JOB_CARDS],
  [NO_SUCH_JOB]: ['there is no such job'],
  '6/4/12': ['the job has no such spool file'],
  '6/4/13': ['JES does not take the cards for a job', CHECK_JOB_CARDS],
  '6/4/17': ['the first card does not start with a slash', CHECK_JOB_CARDS],
  '8/0/8': ['JES could not look the job up'],
};

/** z/OSMF answered, with a status other than success. */
export class RefusedError extends RemoteHostError {
  readonly status: number;
  readonly fault: string | undefined;

  constructor(action: string, answer: RestResponse) {
    const document = documentOf(answer, FAULT);
    const fault = document && `${document.category}/${document.rc}/${document.reason}`;
    // Its own text is not shown, since that can quote a card, and a card can hold a password.
    const [cause, mend] = csrfRefusal(answer) ?? CAUSES[fault ?? ''] ?? [causeOf(answer.status)];
    const codes = `HTTP ${answer.status}${fault === undefined ? '' : `, category/rc/reason ${fault}`}`;
    super({ id: 'FOZ004E', text: `z/OSMF did not ${action}: ${cause} (${codes}).` }, { mend });
    this.status = answer.status;
    this.fault = fault;
  }
}

function causeOf(status: number): string {
  if (status >= 300 && status < 400) return 'it points to another address, and no redirect is followed';
  if (status === 403) return 'the logonid lacks the authority';
  return status === 404 ? 'there is no jobs service at this URL' : "z/OSMF's own log says why";
}

export class JobsService {
  readonly #send: SendRestRequest;
  readonly #owner: string;
  /** Left out for the default page, since older releases of z/OSMF know no other. */
  readonly #encoding: string | undefined;
  /** 2.0 purges before it answers, which only JES2 can do. 1.0 passes the request on. */
  #purgeVersion: '1.0' | '2.0' = '2.0';

  constructor(send: SendRestRequest, { user, codePage }: Pick<ZosmfOptions, 'user' | 'codePage'>) {
    this.#send = send;
    this.#owner = user;
    this.#encoding = codePage.name === DEFAULT_CODE_PAGE.name ? undefined : codePage.name.replace(/^IBM/, 'IBM-');
  }

  submit(cards: readonly string[], signal: AbortSignal): Promise<JesJob> {
    const headers = {
      'Content-Type': 'text/plain; charset=UTF-8',
      'X-IBM-Intrdr-Mode': 'TEXT',
      'X-IBM-Intrdr-Recfm': 'F',
      'X-IBM-Intrdr-Lrecl': '80',
      ...(this.#encoding !== undefined && { 'X-IBM-Intrdr-File-Encoding': this.#encoding }),
    };
    const request = { method: 'PUT', path: BASE, headers, body: `${cards.join('\n')}\n` } as const;
    return this.#document('take the job', request, JOB, signal);
  }

  /** The service's own jobs of exactly this name. */
  async named(jobname: string, signal: AbortSignal): Promise<JesJob[]> {
    const path = `${BASE}?${new URLSearchParams({ owner: this.#owner, prefix: jobname }).toString()}`;
    const jobs = await this.#document('list the jobs', { method: 'GET', path }, z.array(JOB), signal);
    return jobs.filter((job) => job.jobname === jobname);
  }

  /** Undefined if it is gone. */
  status(job: JesJob, signal: AbortSignal): Promise<JesJob | undefined> {
    return unlessGone(this.#document(`report on ${label(job)}`, { method: 'GET', path: pathOf(job) }, JOB, signal));
  }

  files(job: JesJob, signal: AbortSignal): Promise<SpoolFile[]> {
    const request = { method: 'GET', path: `${pathOf(job)}/files` } as const;
    return this.#document(`list the output of ${label(job)}`, request, z.array(SPOOL_FILE), signal);
  }

  /** Without carriage control and trailing blanks. */
  async records(job: JesJob, { id, recfm }: SpoolFile, signal: AbortSignal): Promise<string[]> {
    const query = this.#encoding === undefined ? '' : `?fileEncoding=${this.#encoding}`;
    const path = `${pathOf(job)}/files/${id}/records${query}`;
    const request = { method: 'GET', path, maxBytes: MAX_OUTPUT_BYTES } as const;
    const { text } = await this.#answer(`give the output of ${label(job)}`, request, signal);
    const lines = text.split('\n').map((line) => line.trimEnd());
    return recfm?.includes('A') ? lines.map((line) => line.replace(/^[ 01+-]/, '')) : lines;
  }

  /** Cancels it too, if it has not ended. 'passedOn' means that JES has yet to do it. */
  async purge(job: JesJob, signal: AbortSignal): Promise<'gone' | 'passedOn' | 'refused'> {
    const answer = await unlessGone(this.#requestPurge(job, signal));
    if (answer === undefined) return 'gone';
    // A request that JES turned down is a 200 all the same, and a 202 says only that it was passed on.
    const isAccepted = answer.status === 200 && String(documentOf(answer, FEEDBACK)?.status) === '0';
    if ((isAccepted && job.status === 'OUTPUT') || (await this.status(job, signal)) === undefined) return 'gone';
    return answer.status === 202 ? 'passedOn' : 'refused';
  }

  /** How JES3 turns a synchronous purge down is not published, so any 400 or 5xx leads to the other kind. */
  async #requestPurge(job: JesJob, signal: AbortSignal): Promise<RestResponse> {
    const ask = (version: string): Promise<RestResponse> => {
      const headers = { 'X-IBM-Job-Modify-Version': version };
      return this.#answer(`purge ${label(job)}`, { method: 'DELETE', path: pathOf(job), headers }, signal);
    };
    try {
      return await ask(this.#purgeVersion);
    } catch (error) {
      const isTurnedDown = error instanceof RefusedError && (error.status === 400 || error.status >= 500);
      if (!isTurnedDown || error.fault === NO_SUCH_JOB || this.#purgeVersion === '1.0') throw error;
      const answer = await ask('1.0');
      this.#purgeVersion = '1.0';
      return answer;
    }
  }

  async #answer(action: string, request: RestRequest, signal: AbortSignal): Promise<RestResponse> {
    const answer = await this.#send(request, signal);
    if (answer.status < 200 || answer.status > 299) throw new RefusedError(action, answer);
    return answer;
  }

  async #document<Document>(
    action: string,
    request: RestRequest,
    schema: z.ZodType<Document>,
    signal: AbortSignal,
  ): Promise<Document> {
    const document = documentOf(await this.#answer(action, request, signal), schema);
    if (document !== undefined) return document;
    throw new RemoteHostError({
      id: 'FOZ003E',
      text: `Asked to ${action}, z/OSMF gave an answer that is not understood.`,
    });
  }
}

export function label({ jobname, jobid }: JesJob): string {
  return `job ${jobname}(${jobid})`;
}

export function endingOf({ retcode }: JesJob): string {
  return printable(retcode ?? 'no return code');
}

function pathOf({ jobname, jobid }: JesJob): string {
  return `${BASE}/${encodeURIComponent(jobname)}/${encodeURIComponent(jobid)}`;
}

/** A job that does not exist is a 400, not a 404. */
async function unlessGone<Value>(work: Promise<Value>): Promise<Value | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof RefusedError && error.fault === NO_SUCH_JOB) return undefined;
    throw error;
  }
}
