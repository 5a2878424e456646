// A first contact with a real host. It changes nothing there, and keeps its own state in memory.
import { existsSync } from 'node:fs';
import { DEFAULT_CODE_PAGE } from '../../protocol/ebcdic.js';
import { createLog } from '../../support/log.js';
import { openSqlite } from '../../support/sqlite.js';
import { EmbeddedAcf2 } from '../embedded/embedded-acf2.js';
import { RemoteHostError } from '../remote/adapter.js';
import { stateKey } from '../remote/saved-state.js';
import { AuthenticateService } from '../zosmf/authenticate.js';
import { RestClient } from '../zosmf/https.js';
import { JobRunner, namedJob } from '../zosmf/job-runner.js';
import { JobsService, RefusedError } from '../zosmf/jobs.js';
import { readPasswordFile, ServiceLogonid } from '../zosmf/service-logonid.js';
import { confirmed, contradicted, findingsOf, notTried } from './findings.js';
import type { HostCheckReport, HostObservation, HostObservations } from './findings.js';
import { judgeSettings } from './host-settings.js';
import { judgeLayouts } from './layouts.js';
import { answersIn, checkCards, type HostCheckOptions } from './listing-job.js';

/** Throws if the settings cannot work. `siteDatabase` is read for one thing: a password that z/OSMF has refused. */
export async function checkHost(
  given: HostCheckOptions,
  siteDatabase?: string,
  signal: AbortSignal = new AbortController().signal,
): Promise<HostCheckReport> {
  const warnings: { readonly id: string; readonly msg: string }[] = [];
  const options = { ...given, log: createLog((line) => warnings.push(JSON.parse(line) as (typeof warnings)[number])) };
  const logged = (wanted: string): string[] => warnings.flatMap(({ id, msg }) => (id === wanted ? `${id} ${msg}` : []));
  const { password } = readPasswordFile(options.passwordFile);
  const cards = checkCards(options);
  const { name } = namedJob(cards, options.jobCards);
  const client = new RestClient(options);
  const memory = EmbeddedAcf2.create(':memory:');
  try {
    if (siteDatabase !== undefined) copyRefusal(siteDatabase, memory);
    const { connection } = memory.store;
    const service = new ServiceLogonid(options, client, connection, memory.context.hasher);
    const jobs = new JobsService(service.send.bind(service), options);
    const seen = judgeContact(await orHostError(jobs.named(name, signal)));
    // A password that may be wrong is not tried a second time.
    if (seen['sign-on']?.status === 'confirmed') {
      const login = new AuthenticateService(options, client).accepts(options.user, password, signal);
      seen.token = judgeLogin(await orHostError(login), logged('FOZ041W'));
    }
    if (seen['jobs-service']?.status !== 'confirmed')
      return { format: 1, findings: findingsOf(seen), cards, output: [] };

    // It keeps no job, since nothing would remember to purge it later.
    const runner = new JobRunner(options, jobs, connection, 0);
    const result = await orHostError(runner.run(cards, { signal }));
    const output = result instanceof RemoteHostError ? [] : result;
    if (logged('FOZ027W').length > 0) seen.purge = contradicted('The job is still on the host.', logged('FOZ027W'));
    if (result instanceof RemoteHostError) seen.job = failure('The job gave no output', result);
    else {
      const abends = logged('FOZ080W');
      seen.job = abends.length > 0 ? contradicted('It ended abnormally.', abends) : confirmed('Its output was read.');
      seen.purge ??= confirmed('The job is purged.');
      seen['code-page'] =
        options.codePage.name === DEFAULT_CODE_PAGE.name
          ? notTried('CODEPAGE is IBM1047, so neither is sent.')
          : confirmed('z/OSMF took both. The cards have no character that would show whether it heeds them.');
      const answers = answersIn(output, options);
      Object.assign(seen, judgeLayouts(output, answers, options), judgeSettings(answers, options));
    }
    return { format: 1, findings: findingsOf(seen), cards, output };
  } finally {
    client.close();
    memory.close();
  }
}

/** The file is not opened as an ACF2 database, which would migrate it. */
function copyRefusal(path: string, memory: EmbeddedAcf2): void {
  if (!existsSync(path)) return;
  const key = stateKey('refused', '');
  const sqlite = openSqlite(path);
  try {
    const value = sqlite.prepare('SELECT value FROM receiver_values WHERE key = ?').pluck().get(key);
    if (typeof value === 'string') memory.store.connection.run('INSERT INTO receiver_values VALUES (?, ?)', key, value);
  } finally {
    sqlite.close();
  }
}

async function orHostError<Value>(work: Promise<Value>): Promise<Value | RemoteHostError> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof RemoteHostError) return error;
    throw error;
  }
}

function failure(what: string, error: RemoteHostError): HostObservation {
  const codes = error instanceof RefusedError ? [`HTTP ${error.status}`, error.fault] : [];
  const summary = `${what} (${[error.id, ...codes].filter(Boolean).join(', ')}).`;
  return contradicted(summary, [error.message, ...(error.mend === undefined ? [] : [error.mend])]);
}

/** From the answer to one request for a list of jobs. */
function judgeContact(answer: unknown): HostObservations {
  const connection = confirmed('It answers over TLS, with a certificate that verifies.');
  if (!(answer instanceof RemoteHostError)) {
    return { connection, 'sign-on': confirmed('It is taken.'), 'jobs-service': confirmed('It lists jobs.') };
  }
  if (answer.id === 'FOZ001E' || answer.id === 'FOZ002E') return { connection: failure('No answer came', answer) };
  // That may be the site's memory of an earlier refusal, which says nothing of the connection.
  if (answer.id === 'FOZ010E') return { 'sign-on': failure('It is refused, or was when the site last tried', answer) };
  return { connection, 'jobs-service': failure('It does not list jobs', answer) };
}

function judgeLogin(answer: boolean | RemoteHostError, warnings: readonly string[]): HostObservation {
  if (answer instanceof RemoteHostError) return failure('It gave no token', answer);
  if (!answer) return contradicted('It refuses the password that the jobs service takes.');
  return confirmed(`It gave a token, which ${warnings.length > 0 ? 'could not be' : 'is'} logged out.`, warnings);
}
