// The shapes of z/OSMF's answers. captures.test.ts compares them with those of a real one.
export interface StandInJob {
  jobname: string;
  jobid: string;
  owner: string;
  cards: string[];
  status: 'INPUT' | 'ACTIVE' | 'OUTPUT';
  retcode: string | null;
  spool: Map<string, string[]>;
}

/** Nothing listens there, so a client that followed these links would fail. */
const ELSEWHERE = 'https://127.0.0.1:1/zosmf/restjobs/jobs';
const correlator = ({ jobid }: StandInJob) => `J00${jobid.slice(3)}STANDIN.00000000.......:`;
const link = (job: StandInJob) => `${ELSEWHERE}/${encodeURIComponent(correlator(job))}`;

export const jobDocument = (job: StandInJob) => ({
  jobname: job.jobname,
  jobid: job.jobid,
  owner: job.owner,
  status: job.status,
  retcode: job.retcode,
  type: 'JOB',
  class: 'A',
  subsystem: 'JES2',
  phase: job.status === 'OUTPUT' ? 20 : 130,
  'phase-name': job.status === 'OUTPUT' ? 'Waiting for its output to be taken' : 'Waiting to run',
  'job-correlator': correlator(job),
  url: link(job),
  'files-url': `${link(job)}/files`,
});

/** As on a real host, the ids start at 2, and jump for a step's own files. */
export const spoolId = (index: number) => (index < 3 ? index + 2 : index + 99);

export const spoolDocuments = (job: StandInJob) =>
  [...job.spool].map(([ddname, lines], index) => ({
    id: spoolId(index),
    ddname,
    stepname: index < 3 ? 'JES2' : 'ACF',
    procstep: null,
    recfm: 'VBA',
    lrecl: 137,
    class: 'A',
    'byte-count': lines.join('').length,
    'record-count': lines.length,
    jobname: job.jobname,
    jobid: job.jobid,
    subsystem: 'JES2',
    'job-correlator': correlator(job),
    'records-url': `${link(job)}/files/${spoolId(index)}/records`,
  }));

const fault = (status: number, category: number, rc: number, reason: number, message: string, more = {}) => ({
  status,
  body: { category, rc, reason, message, stack: `A stack trace of: ${message}`, ...more },
});

export const FAULTS = {
  badOwner: fault(400, 6, 4, 4, 'That is no owner'),
  tooLong: fault(400, 6, 4, 9, 'A card has more than 80 columns'),
  noSuchJob: fault(400, 6, 4, 10, 'There is no such job'),
  noSuchFile: fault(400, 6, 4, 12, 'The job has no such file'),
  notAJob: fault(400, 6, 4, 13, 'These cards are not a job'),
  noSlash: fault(400, 6, 4, 17, 'The first character must be a slash'),
  badJobId: fault(500, 8, 0, 8, 'The look-up failed', { details: ['The job id has the wrong form'] }),
};
