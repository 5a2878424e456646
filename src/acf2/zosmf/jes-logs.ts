// Finds why a job failed in the logs that JES keeps of it.
import { messageOf, printable } from '../../support/errors.js';
import type { JesJob, JobsService, SpoolFile } from './jobs.js';

/** JESJCL is left out: it only repeats the cards. */
const LOGS = ['JESYSMSG', 'JESMSGLG'];
const FAULT = /JCL ERROR|ABEND|COMPLETION CODE|\b(?:IEF[AC]?|IEC|IEA|CSV|ICH|IKJ|IGD)\d{3,5}[A-Z]\b|\bACF\d\w{4}\b/;
/** What any job logs: its start and end, its allocations, its accounting and its sign-on. */
const ROUTINE =
  /\b(?:IEF(?:03[23]|142|196|23[67]|285|37[3-6]|40[34])I|IEFA111I|ICH70001I|ACF9CCCD|ACF01137|ACF0C038)\b/;
const MAX_LINES = 8;
const MAX_LINE_LENGTH = 132;

/** As a sentence. It is empty if a job that ended normally has logged no fault. */
export async function causeInJesLogs(
  jobs: JobsService,
  job: JesJob,
  files: readonly SpoolFile[],
  signal: AbortSignal,
): Promise<string> {
  let lines: string[] = [];
  let unread = '';
  for (const file of LOGS.flatMap((name) => files.filter(({ ddname }) => ddname === name))) {
    try {
      lines = lines.concat(await jobs.records(job, file, signal));
    } catch (error) {
      signal.throwIfAborted();
      unread = `${file.ddname} cannot be read: ${messageOf(error)}`;
    }
  }
  const logged = lines.map((line) => line.trim().replace(/ +/g, ' ')).filter(Boolean);
  const faults = logged.filter((line) => FAULT.test(line) && !ROUTINE.test(line));
  // A site's own exit may fail a job in words that we do not know.
  const shown = faults.length > 0 || job.retcode?.startsWith('CC') ? faults : logged.slice(-MAX_LINES);
  const quotes = shown.slice(0, MAX_LINES).map((line) => `"${printable(line.slice(0, MAX_LINE_LENGTH))}"`);
  return [quotes.length > 0 ? `JES says: ${quotes.join(', ')}.` : '', unread].filter(Boolean).join(' ');
}
