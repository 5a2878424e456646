// Judges the form of the job's output, with the same readers that the Receiver uses.
import type { AcfFields } from '../model/commands.js';
import { FULL_NAME_LENGTH, LOGONID_FIELDS, PROFILE_FIELDS } from '../model/fields.js';
import { messagesIn } from '../remote/job-output.js';
import { NAME_COLUMN, printedRecords, readLogonid, readProfile, saysNotFound } from '../remote/listing.js';
import type { ParsedListing } from '../remote/listing.js';
import { readRoleList } from '../remote/role-list.js';
import { confirmed, contradicted, notTried, type HostObservation, type HostObservations } from './findings.js';
import { ABSENT, type HostCheckOptions, type ProbeAnswer, type ProbeAnswers } from './listing-job.js';

export const NO_ANSWER = notTried("The job's output does not show the answer.");
/** Of a long list, so many records are shown. */
const MAX_SHOWN = 3;
/** A host may echo a continued subcommand card by card, or as one line. */
const CONTINUED_ECHO = /^ *(?:\? +)?LIST(?: +\+| +LIST)?$/;

export function judgeLayouts(
  output: readonly string[],
  answers: ProbeAnswers,
  options: HostCheckOptions,
): HostObservations {
  return {
    echo: echo(output, answers),
    continuation: continuation(answers),
    'not-found': notFound(answers),
    'logonid-header': logonidHeader(answers, options),
    'logonid-layout': logonidLayout(answers, options),
    'profile-layout': profileLayout(answers, options),
    'role-layout': roleLayout(answers.roles),
  };
}

export function logonidIn({ lines }: ProbeAnswer, name: string, options: HostCheckOptions): ParsedListing<AcfFields> {
  return readLogonid(lines, name, LOGONID_FIELDS, options.dateOrder);
}

export function showListing({ found, problem }: ParsedListing<AcfFields>): string {
  if (!found) return problem ?? 'not found';
  const words = Object.entries(found).map(([name, value]) => (value === true ? name : `${name}(${String(value)})`));
  return words.join(' ');
}

function echo(output: readonly string[], answers: ProbeAnswers): HostObservation {
  const all = Object.values(answers);
  if (all.some(({ lines }) => !lines)) return contradicted('An echo is missing, or the output is cut short.', output);
  const shown = [...answers.opening.output, ...answers.absentLogonid.output];
  return confirmed('Every subcommand is echoed, also after a LIST that found nothing.', shown);
}

function continuation({ whole, continued }: ProbeAnswers): HostObservation {
  if (!whole.lines || !continued.lines) return NO_ANSWER;
  const output = [...whole.output, ...continued.output];
  const answer = continued.lines.filter((line) => !CONTINUED_ECHO.test(line));
  if (answer.join('\n') !== whole.lines.join('\n')) {
    return contradicted('A subcommand on two cards gets another answer than on one.', output);
  }
  if (answer.length === 0) return notTried('The subcommand that was continued printed nothing.', output);
  return confirmed('A subcommand on two cards gets the same answer as on one.', output);
}

function notFound({ absentLogonid, absentProfile, absentRole }: ProbeAnswers): HostObservation {
  const probes = [absentLogonid, absentProfile, absentRole];
  if (probes.some(({ lines }) => !lines)) return NO_ANSWER;
  const output = probes.flatMap((probe) => probe.output);
  if (probes.every(({ lines = [] }) => lines.length === 1 && lines.every(saysNotFound))) {
    return confirmed('So it is for a logonid, a profile and a role.', output);
  }
  const isThere = ({ lines = [] }: ProbeAnswer): boolean =>
    lines.length > 1 && lines[0]!.includes(ABSENT) && messagesIn(lines).length === 0;
  if (probes.some(isThere)) return notTried(`The host has a record named ${ABSENT}.`, output);
  return contradicted('The answer is another, so no record could be inserted or deleted.', output);
}

/** The service's and the model's, unless the host gave only messages. */
function listedLogonids(answers: ProbeAnswers, { user, model = '' }: HostCheckOptions): [ProbeAnswer, string][] {
  const both: [ProbeAnswer, string][] = [
    [answers.service, user],
    [answers.model, model],
  ];
  return both.filter(([{ lines = [] }]) => lines.length > messagesIn(lines).length);
}

function logonidLayout(answers: ProbeAnswers, options: HostCheckOptions): HostObservation {
  const listed = listedLogonids(answers, options);
  if (listed.length === 0) return notTried('No logonid was listed.', answers.service.output);
  const listings = listed.map(([answer, name]) => logonidIn(answer, name, options));
  const shown = [listed.flatMap(([{ output }]) => output), listings.map(showListing)] as const;
  if (listings.every(({ found }) => found)) return confirmed('Each logonid that was listed is read.', ...shown);
  return contradicted('A logonid cannot be read, so its events would be parked.', ...shown);
}

function logonidHeader(answers: ProbeAnswers, options: HostCheckOptions): HostObservation {
  const headers = listedLogonids(answers, options)
    .filter(([answer, name]) => logonidIn(answer, name, options).found)
    .map(([{ lines = [] }, name]) => ({ name, line: lines[0]!, text: lines[0]!.trimStart() }));
  const nameIn = (text: string): string => text.slice(NAME_COLUMN, NAME_COLUMN + FULL_NAME_LENGTH).trimEnd();
  const named = headers.filter(({ text }) => nameIn(text) !== '');
  const output = headers.flatMap(({ name, line }) => [`LIST ${name}`, line]);
  if (named.length === 0) return notTried('No logonid that was read shows a NAME. Give ZOSMF.USER one.', output);
  const read = named.map(({ text }) => `NAME(${nameIn(text)})`);
  return named.every(({ text }) => text[NAME_COLUMN - 1] === ' ' && text[NAME_COLUMN] !== ' ')
    ? confirmed('A word starts in that column. See that it is the whole NAME.', output, read)
    : contradicted('No word starts in that column, so NAME is misread.', output, read);
}

function profileLayout({ userProfile, groupProfiles }: ProbeAnswers, { user }: HostCheckOptions): HostObservation {
  if (!userProfile.lines || !groupProfiles.lines) return NO_ANSWER;
  const groups = printedRecords(groupProfiles.lines).map(({ key = '', lines }) => ({
    output: lines,
    listing: readProfile(lines, key, PROFILE_FIELDS.GROUP),
  }));
  const all = [
    { output: userProfile.output, listing: readProfile(userProfile.lines, user, PROFILE_FIELDS.USER) },
    ...groups,
  ];
  const unread = all.filter(({ listing }) => listing.problem !== undefined);
  const some = (unread.length > 0 ? unread : all).slice(0, MAX_SHOWN);
  const shown = [some.flatMap(({ output }) => output), some.map(({ listing }) => showListing(listing))] as const;
  if (unread.length > 0) return contradicted(`Profiles that cannot be read: ${unread.length}.`, ...shown);
  const count = all.filter(({ listing }) => listing.found).length;
  if (count === 0) return notTried('ZOSMF.USER has no profile, and no group has one.', ...shown);
  return confirmed(`Profiles that were read: ${count}.`, ...shown);
}

function roleLayout({ lines, output }: ProbeAnswer): HostObservation {
  if (!lines) return NO_ANSWER;
  const { found, problem = '' } = readRoleList(lines);
  if (!found) return contradicted('No role can be read, so adds and deletes would be parked.', output, [problem]);
  const { roles, doubts } = found;
  const records = printedRecords(lines);
  if (doubts.length > 0) {
    const unread = records.filter(({ key = '' }) => !roles.has(key)).slice(0, MAX_SHOWN);
    return contradicted(
      `Roles that were read: ${roles.size}. Parts of the list that cannot be read: ${doubts.length}.`,
      unread.flatMap((record) => record.lines),
      doubts.slice(0, MAX_SHOWN).map((doubt) => doubt.problem),
    );
  }
  if (roles.size === 0) return notTried('The host has no role.', output);
  const read = [...roles].slice(0, MAX_SHOWN).map(([name, { include, exclude, isGroup }]) => {
    return `${isGroup ? 'GROUP' : 'ROLE'}(${name}) INCLUDE(${include.join(' ')}) EXCLUDE(${exclude.join(' ')})`;
  });
  const shown = records.slice(0, MAX_SHOWN).flatMap((record) => record.lines);
  return confirmed(`Roles that were read: ${roles.size}.`, shown, read);
}
