// Answers captured from a real z/OSMF, served as they are.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { RestClient, type RestRequest } from '../../../src/acf2/zosmf/https.js';
import { JobsService } from '../../../src/acf2/zosmf/jobs.js';
import { DEFAULT_CODE_PAGE } from '../../../src/protocol/ebcdic.js';
import { addUser } from '../../harness/events.js';
import { describeWithReferenceData, referenceData } from '../../harness/outside.js';
import { SERVICE } from '../../harness/batch-acf2.js';
import { zosmfHost } from '../../harness/zosmf/host.js';
import { ZosmfStandIn } from '../../harness/zosmf/stand-in.js';

const captured = (name: string) => readFileSync(referenceData('zosmf', name), 'utf8');
const { signal } = new AbortController();
const JOBS = '/zosmf/restjobs/jobs';
const get = (path: string): RestRequest => ({ method: 'GET', path: JOBS + path });
const put = (body: string): RestRequest => ({ method: 'PUT', path: JOBS, body });

/** Each capture's status, and a request that draws the same answer from the stand-in. */
const CAPTURES: Record<string, [number, RestRequest]> = {
  'getJobResponse.json': [200, get('/TEST/JOB00001')],
  'getJobFilesResponse.json': [200, get('/TEST/JOB00001/files')],
  'getJobFileRecordsResponse.txt': [200, get('/TEST/JOB00001/files/3/records')],
  'getJobFileRecords_invalidFileId.json': [400, get('/TEST/JOB00001/files/1/records')],
  'getJob_noJobIdResponse.json': [500, get('/TEST/JOBxyz')],
  'getJob_noJobNameResponse.json': [400, get('/OTHER/JOB00001')],
  'getJobs_invalid_ownerResponse.json': [400, get('?owner=MUCHTOOLONG')],
  'submitJcl_invalid.json': [400, put('//TEST NOTHING')],
  'submitJcl_noSlash.json': [400, put('TEST JOB')],
  'submitJcl_tooLong.json': [400, put(`//TEST JOB ${'X'.repeat(92)}`)],
};

async function connected() {
  const standIn = await ZosmfStandIn.start();
  onTestFinished(() => standIn.close());
  const https = new RestClient(standIn);
  const headers = { Authorization: `Basic ${btoa(`${SERVICE.user}:${SERVICE.password}`)}` };
  const send = (call: RestRequest) => https.send({ ...call, headers }, 60_000, signal);
  const serve = (name: string) => (standIn.meddle = () => ({ status: CAPTURES[name]![0], body: captured(name) }));
  return { standIn, send, serve, jobs: new JobsService(send, { user: SERVICE.user, codePage: DEFAULT_CODE_PAGE }) };
}

function shapeOf(value: unknown): unknown {
  if (Array.isArray(value)) return [shapeOf(value[0])];
  if (value === null || typeof value !== 'object') return value === null ? null : typeof value;
  const isCode = (name: string) => ['category', 'rc', 'reason'].includes(name);
  return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, isCode(name) ? part : shapeOf(part)]));
}

describeWithReferenceData('captured answers', () => {
  it('are all covered here', () => {
    expect(readdirSync(referenceData('zosmf')).toSorted()).toEqual(Object.keys(CAPTURES).toSorted());
  });

  it("have the same fields, types and codes as the stand-in's", async () => {
    const { send } = await connected();
    await send(put('//TEST JOB\n//SYSTSIN DD *\n/*'));
    for (const [name, [status, call]] of Object.entries(CAPTURES)) {
      const answer = await send(call);
      expect(answer.status, name).toBe(status);
      if (name.endsWith('.json'))
        expect(shapeOf(JSON.parse(answer.text)), name).toEqual(shapeOf(JSON.parse(captured(name))));
    }
  });

  it('of success are read', async () => {
    const { jobs, serve } = await connected();
    const job = { jobname: 'ZOEJC', jobid: 'STC16867' };
    serve('getJobResponse.json');
    expect(await jobs.status(job, signal)).toEqual({ ...job, status: 'OUTPUT', retcode: 'CANCELED' });
    serve('getJobFilesResponse.json');
    const files = await jobs.files(job, signal);
    expect(files.map(({ id, ddname }) => `${id} ${ddname}`)).toEqual(['2 JESMSGLG', '3 JESJCL', '4 JESYSMSG']);
    serve('getJobFileRecordsResponse.txt');
    expect((await jobs.records(job, files[1]!, signal))[2]).toMatch(/^ {8}2 \/\/UNIT +EXEC/);
  });

  it('for a job that does not exist mean that it is gone, and for a failed look-up do not', async () => {
    const { jobs, serve } = await connected();
    const job = { jobname: 'TEST', jobid: 'JOB00001' };
    serve('getJob_noJobNameResponse.json');
    expect([await jobs.status(job, signal), await jobs.purge(job, signal)]).toEqual([undefined, 'gone']);
    serve('getJob_noJobIdResponse.json');
    await expect(jobs.purge(job, signal)).rejects.toThrow('8/0/8');
    serve('getJobs_invalid_ownerResponse.json');
    await expect(jobs.named('TEST', signal)).rejects.toThrow('does not take the owner');
  });

  it.each([
    ['submit', 'submitJcl_invalid.json', 'JES does not take the cards for a job (HTTP 400, category/rc/reason 6/4/13)'],
    ['submit', 'submitJcl_noSlash.json', 'the first card does not start with a slash'],
    ['submit', 'submitJcl_tooLong.json', 'a card is longer than the reader takes'],
    ['status', 'getJob_noJobNameResponse.json', 'was gone before its output could be read'],
    ['status', 'getJob_noJobIdResponse.json', 'JES could not look the job up'],
    ['files', 'getJobFilesResponse.json', 'has no SYSTSPRT'],
    ['records', 'getJobFileRecords_invalidFileId.json', 'the job has no such spool file'],
  ])('to %s, from %s, fail the batch with the cause, and it works afterwards', async (at, name, cause) => {
    const { standIn, acf2, applier, events } = await zosmfHost();
    standIn.meddle = ({ kind }, serve) =>
      kind === at ? { status: CAPTURES[name]![0], body: captured(name) } : serve();
    const sent = events(addUser('ANN'));
    await expect(applier().apply(sent)).rejects.toThrow(cause);
    standIn.meddle = (_, serve) => serve();
    await applier().apply(sent);
    // A job that ended without its output is kept, for the administrator to read.
    const kept = at === 'files' ? ['JOB00001'] : [];
    expect([acf2.changes, standIn.jobs.map(({ jobid }) => jobid)]).toEqual([['INSERT ANN'], kept]);
  });
});
