// Judges whether the host is set up as the site's statements expect.
import { DAY_MS, systemClock } from '../../support/time.js';
import { DATE_ORDERS, parseDate, type DateOrder } from '../model/dates.js';
import { POWER_BITS } from '../model/fields.js';
import { matchesMask } from '../model/names.js';
import { messagesIn } from '../remote/job-output.js';
import { printedRecords, readRoles, type PrintedRecord } from '../remote/listing.js';
import { confirmed, contradicted, notTried, type HostObservation, type HostObservations } from './findings.js';
import { logonidIn, NO_ANSWER, showListing } from './layouts.js';
import type { HostCheckOptions, ProbeAnswer, ProbeAnswers } from './listing-job.js';

/** Dates that ACF2 stamps itself, and that therefore are not in the future. */
const PAST_DATE = /(?:\b(?:ACC-DATE|CRE-TOD|UPD-TOD|PSWD-TOD)\(| ON )(?!00\/00)(\d\d\/\d\d\/\d\d)/g;
const MAX_SHOWN = 10;

export function judgeSettings(answers: ProbeAnswers, options: HostCheckOptions): HostObservations {
  const { sendPasswords, model: modelName = '' } = options;
  const unlessSent = sendPasswords ? undefined : 'no password from the directory is sent';
  const modelAllows = logonidIn(answers.model, modelName, options).found?.PWPALLOW === true;
  return {
    authority: authority(answers.service, options),
    sysid: sysid(answers),
    'date-order': dateOrder(answers, options),
    pswdreq: gsoBit(answers.pswd, 'PSWDREQ', false, options.insertPasswords ? 'each INSERT has a password' : undefined),
    'mixed-case': gsoBit(answers.pswd, 'PSWDMIXD', true, unlessSent),
    phrases: gsoBit(answers.pwphrase, 'ALLOW', true, modelAllows ? 'the model has PWPALLOW' : unlessSent),
    model: model(answers.model, options),
  };
}

function authority(answer: ProbeAnswer, options: HostCheckOptions): HostObservation {
  const { lines, output } = answer;
  if (!lines) return NO_ANSWER;
  const { found } = logonidIn(answer, options.user, options);
  if (!found && messagesIn(lines).length > 0) return contradicted('It cannot list its own logonid.', output);
  if (!found) return notTried('Its logonid cannot be read.');
  const read = [showListing({ found })];
  const lacking = ['SECURITY', 'ACCOUNT'].filter((bit) => found[bit] !== true);
  if (lacking.length > 0) return contradicted(`It lacks ${lacking.join(' and ')}.`, output, read);
  const scope = 'SCPLIST' in found ? ' Its SCPLIST limits which records it can see and change.' : '';
  return confirmed(`It has both.${scope}`, output, read);
}

function model(answer: ProbeAnswer, options: HostCheckOptions): HostObservation {
  if (options.model === undefined) return notTried('There is no ACF2.MODEL statement.');
  if (!answer.lines) return NO_ANSWER;
  const listing = logonidIn(answer, options.model, options);
  const shown = [answer.output, [showListing(listing)]] as const;
  if (!listing.found) {
    const fault = listing.problem === undefined ? 'does not exist' : 'cannot be read';
    return contradicted(`It ${fault}, so each new user would be parked.`, ...shown);
  }
  const bits = POWER_BITS.filter((bit) => listing.found?.[bit] === true);
  return confirmed(`It exists.${bits.length > 0 ? ` New logonids do not get its ${bits.join(', ')}.` : ''}`, ...shown);
}

function gsoRecord({ lines = [] }: ProbeAnswer): PrintedRecord | undefined {
  const [record, another] = printedRecords(lines);
  return record?.oddLine === undefined && !another ? record : undefined;
}

/** `excuse` says why the bit does not matter at this site, if it does not. */
function gsoBit(answer: ProbeAnswer, bit: string, wanted: boolean, excuse: string | undefined): HostObservation {
  if (!answer.lines) return NO_ANSWER;
  const shown = gsoRecord(answer)?.fields.find(([name]) => name === bit || name === `NO${bit}`)?.[0];
  if (shown === undefined) return notTried(`The GSO record cannot be read, or does not show ${bit}.`, answer.output);
  if ((shown === bit) === wanted) return confirmed(`The host has ${shown}.`, answer.output, [shown]);
  if (excuse !== undefined) return confirmed(`The host has ${shown}, but ${excuse}.`, answer.output, [shown]);
  return contradicted(`The host has ${shown}.`, answer.output, [shown]);
}

function dateOrder(
  answers: ProbeAnswers,
  { dateOrder: given, clock = systemClock }: HostCheckOptions,
): HostObservation {
  const { opts, service, model: modelAnswer, pswd } = answers;
  const printed = [opts, service, modelAnswer, pswd].flatMap(({ lines = [] }) => lines);
  const datesIn = (line: string): string[] => [...line.matchAll(PAST_DATE)].map(([, date = '']) => date);
  const dates = [...new Set(printed.flatMap(datesIn))];
  const output = [...new Set([...opts.output, ...printed.filter((line) => datesIn(line).length > 0)])];
  const read = dates.map((date) => `DATE(${date}) is DATE(${parseDate(date, given) ?? ''})`);

  const option = new Map(gsoRecord(opts)?.fields).get('DATE');
  const stated = DATE_ORDERS.find((order) => order === option);
  if (stated !== undefined && stated !== given) {
    return contradicted(`GSO OPTS has DATE(${stated}), and ACF2.DATEFORMAT is ${given}.`, output, read);
  }
  // A stored option is not in force until it is refreshed, so the dates themselves must fit too.
  if (dates.some((date) => parseDate(date, given) === undefined)) {
    return contradicted(`The host prints dates that cannot be ${given}.`, output, read);
  }
  if (stated !== undefined) return confirmed(`GSO OPTS has DATE(${stated}).`, output, read);
  // The host may be in a time zone that is a day ahead.
  const fits = (order: DateOrder): boolean =>
    dates.every((date) => Date.parse(parseDate(date, order) ?? '') <= clock.now() + DAY_MS);
  if (!fits(given)) return contradicted(`Read as ${given}, a date of the past is in the future.`, output, read);
  return DATE_ORDERS.filter(fits).length === 1
    ? confirmed(`The host's dates fit ${given} alone.`, output, read)
    : notTried("GSO OPTS does not show DATE, and the host's dates fit more than one order.", output, read);
}

/** Compares the roles that the Receiver would see with those of every SYSID. */
function sysid({ opts, pswd, roles, rolesOfAllSystems }: ProbeAnswers): HostObservation {
  if (!roles.lines || !rolesOfAllSystems.lines) return NO_ANSWER;
  const system = (gsoRecord(opts) ?? gsoRecord(pswd))?.origin;
  const headed = (lines: readonly string[]): PrintedRecord[] =>
    printedRecords(lines).filter(({ key }) => key !== undefined);
  const [seen, all] = [headed(roles.lines), headed(rolesOfAllSystems.lines)];
  const headers = (records: PrintedRecord[]): string[] => records.slice(0, MAX_SHOWN).map(({ lines }) => lines[0]!);
  if (all.length === 0) {
    const isEmpty = readRoles(rolesOfAllSystems.lines).problem === undefined;
    const why = isEmpty ? 'The host has no role under any SYSID.' : 'The roles of other SYSIDs cannot be listed.';
    return notTried(why, rolesOfAllSystems.output);
  }
  const origins = [...new Set(all.map(({ origin }) => origin))];
  const read = [`SYSID(${system ?? ''})`, `ROLE SYSID(${origins.join(' ')})`];
  const idOf = ({ origin, key }: PrintedRecord): string => `${origin} ${key}`;
  const seenIds = new Set(seen.map(idOf));
  const unseen = all.filter((record) => !seenIds.has(idOf(record)));
  // GSO records can be kept under a mask too, and then do not tell which system this is.
  const isKnown = system !== undefined && !/[*-]/.test(system);
  const missed = unseen.filter(({ origin = '' }) => (isKnown ? matchesMask(origin, system) : /^\*+$/.test(origin)));
  if (missed.length > 0) {
    return contradicted(`Roles of this system that the jobs do not see: ${missed.length}.`, headers(missed), read);
  }
  if (unseen.length > 0 && !isKnown) {
    return notTried("There are roles under other SYSIDs, and the system's own is not known.", headers(unseen), read);
  }
  return confirmed(`Roles that the jobs see: ${seen.length}. Of other systems: ${unseen.length}.`, headers(all), read);
}
