// A z/OSMF on loopback, with the jobs and authenticate services, that can be made to fail in many ways.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { IncomingHttpHeaders } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { foreignPki } from '../pki.js';
import { BatchAcf2, SERVICE } from '../batch-acf2.js';
import { FAULTS, jobDocument, spoolDocuments, spoolId, type StandInJob } from './documents.js';

export interface Received {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  body: string;
  user: string | undefined;
  kind: 'submit' | 'find' | 'status' | 'files' | 'records' | 'purge' | 'login' | 'logout' | 'change';
}

export interface Reply {
  status: number;
  body?: unknown;
  headers?: Record<string, string | string[]>;
}

/** 'lose' breaks the connection, and 'hang' never answers. */
type Fate = Reply | 'lose' | 'hang';

const JOBS = '/zosmf/restjobs/jobs';
const DENIED = { status: 401, body: { returnCode: 8, reasonCode: 1, message: 'Not logged in' } };
const SUCCESS = { returnCode: 0, reasonCode: 0, message: 'Done' };
const certify = (host: string) => foreignPki.issue({ role: 'core', name: 'ZOSMF', hosts: [host] });

export class ZosmfStandIn {
  readonly acf2 = new BatchAcf2();
  readonly ca = foreignPki.authority.cert;
  readonly requests: Received[] = [];
  /** The jobs on the spool. */
  readonly jobs: StandInJob[] = [];
  /** Every job ever taken. */
  readonly submitted: StandInJob[] = [];
  readonly tokens = new Set<string>();
  url = '';
  servicePassword = SERVICE.password;
  /** Jobs for which it is true stay in INPUT. */
  holds: (job: StandInJob) => boolean = () => false;
  /** Every job fails before its step with this return code. */
  failsWith: string | undefined;
  rewrite: (lines: string[], job: StandInJob) => string[] = (lines) => lines;
  /** Stands between each request and its usual handling. */
  meddle = (_request: Received, serve: () => Promise<Reply>): Fate | Promise<Fate> => serve();
  #server = createServer();
  #running: Promise<unknown> = Promise.resolve();

  static async start(certifiedHost?: string) {
    const standIn = new ZosmfStandIn();
    await standIn.acf2.acf(`INSERT ${SERVICE.user} SECURITY ACCOUNT REFRESH`);
    await standIn.#listen(certifiedHost === undefined ? foreignPki.core : await certify(certifiedHost));
    return standIn;
  }

  async close() {
    this.#server.close().closeAllConnections();
    await this.#running;
    this.acf2.database.close();
  }

  count(kind: Received['kind']) {
    return this.requests.filter((request) => request.kind === kind).length;
  }

  /** Runs the jobs that are waiting and not held, as an initiator would. */
  initiate() {
    return (this.#running = this.#running.then(async () => {
      for (const job of this.jobs.filter((each) => each.status === 'INPUT' && !this.holds(each))) {
        job.status = 'ACTIVE';
        if (!this.failsWith) job.spool.set('SYSTSPRT', this.rewrite(await this.acf2.run(job.cards), job));
        Object.assign(job, { status: 'OUTPUT', retcode: this.failsWith ?? 'CC 0000' });
      }
    }));
  }

  async #listen({ cert, key }: { cert: string; key: string }) {
    this.#server = createServer({ cert, key }, async (incoming, outgoing) => {
      const { method = '', url: path = '', headers } = incoming;
      const body = await text(incoming).catch(() => undefined);
      if (body === undefined) return;
      const request = { method, path, headers, body, user: credentialsOf(headers)[0], kind: kindOf(method, path) };
      this.requests.push(request);
      const fate = await this.meddle(request, () => this.#serve(request));
      if (fate === 'lose') incoming.socket.destroy();
      if (typeof fate === 'string') return;
      const isText = typeof fate.body === 'string' || Buffer.isBuffer(fate.body);
      outgoing.writeHead(fate.status, { 'Content-Type': isText ? 'text/plain' : 'application/json', ...fate.headers });
      outgoing.end(isText ? fate.body : JSON.stringify(fate.body));
    });
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.url = `https://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  async #serve(request: Received): Promise<Reply> {
    const { kind, headers, path } = request;
    if (headers['x-csrf-zosmf-header'] === undefined) return { status: 403, body: { errorID: 'IZUG846W' } };
    if (kind === 'login' || kind === 'logout' || kind === 'change') return this.#authenticate(request);
    const [user, password] = credentialsOf(headers);
    if (user !== SERVICE.user || password !== this.servicePassword) return DENIED;
    if (kind === 'submit') return this.#submit(request);
    const { pathname, searchParams } = new URL(path, this.url);
    if (kind === 'find') {
      const [owner, prefix] = [searchParams.get('owner') ?? user, searchParams.get('prefix')];
      if (owner.length > 8) return FAULTS.badOwner;
      const found = this.jobs.filter((job) => job.owner === owner && job.jobname === prefix);
      return { status: 200, body: found.map(jobDocument) };
    }
    const [jobname, jobid = '', , id] = pathname
      .slice(JOBS.length + 1)
      .split('/')
      .map(decodeURIComponent);
    if (!/^JOB\d{5}$/.test(jobid)) return FAULTS.badJobId;
    const job = this.jobs.find((each) => each.jobname === jobname && each.jobid === jobid);
    if (!job) return FAULTS.noSuchJob;
    if (kind === 'files') return { status: 200, body: spoolDocuments(job) };
    if (kind === 'records') {
      const lines = [...job.spool.values()].find((_, index) => spoolId(index) === Number(id));
      const body = lines?.map((line, index) => `${index % 60 === 0 ? '1' : ' '}${line}\n`).join('');
      return body === undefined ? FAULTS.noSuchFile : { status: 200, body };
    }
    if (kind === 'purge') {
      this.jobs.splice(this.jobs.indexOf(job), 1);
      return { status: 200, body: { jobname, jobid, status: '0', message: 'Purged' } };
    }
    await this.initiate();
    return { status: 200, body: jobDocument(job) };
  }

  #submit({ body, headers }: Received): Reply {
    const cards = body.trimEnd().split('\n');
    if (!body.startsWith('/')) return FAULTS.noSlash;
    if (cards.some((card) => card.length > Number(headers['x-ibm-intrdr-lrecl'] ?? 80))) return FAULTS.tooLong;
    const jobname = /^\/\/([A-Z#$@][A-Z0-9#$@]{0,7}) +JOB\b/.exec(body)?.[1];
    if (jobname === undefined) return FAULTS.notAJob;
    const jobid = `JOB${String(this.submitted.length + 1).padStart(5, '0')}`;
    const spool = new Map(['JESMSGLG', 'JESJCL', 'JESYSMSG'].map((ddname) => [ddname, [`${ddname} of ${jobname}`]]));
    const job: StandInJob = { jobname, jobid, owner: SERVICE.user, cards, status: 'INPUT', retcode: null, spool };
    this.jobs.push(job);
    this.submitted.push(job);
    const reply = { status: 201, body: jobDocument(job) };
    void this.initiate();
    return reply;
  }

  async #authenticate({ kind, headers, body }: Received): Promise<Reply> {
    if (kind === 'logout') return this.tokens.delete(headers.cookie ?? '') ? { status: 204, body: '' } : DENIED;
    if (kind === 'change') {
      const { userID: logonid, oldPwd: password, newPwd: newPassword } = JSON.parse(body);
      const allowed = await this.acf2.changesSecret(logonid, password, newPassword);
      return allowed ? { status: 200, body: SUCCESS } : { status: 500, body: { returnCode: 8, reasonCode: 2 } };
    }
    const [logonid = '', password = ''] = credentialsOf(headers);
    const isService = logonid === SERVICE.user && password === this.servicePassword;
    if (!isService && !(await this.acf2.accepts(logonid, password))) return DENIED;
    const token = `LtpaToken2=${randomUUID()}`;
    this.tokens.add(token);
    return { status: 200, body: SUCCESS, headers: { 'Set-Cookie': [`${token}; Path=/; Secure; HttpOnly`] } };
  }
}

function credentialsOf({ authorization }: IncomingHttpHeaders) {
  return (
    /^(.*?):(.*)$/.exec(Buffer.from(authorization?.slice('Basic '.length) ?? '', 'base64').toString())?.slice(1) ?? []
  );
}

function kindOf(method: string, path: string): Received['kind'] {
  if (path === '/zosmf/services/authenticate')
    return method === 'POST' ? 'login' : method === 'PUT' ? 'change' : 'logout';
  if (method !== 'GET') return method === 'PUT' ? 'submit' : 'purge';
  if (path.startsWith(`${JOBS}?`)) return 'find';
  return path.endsWith('/files') ? 'files' : path.includes('/records') ? 'records' : 'status';
}
