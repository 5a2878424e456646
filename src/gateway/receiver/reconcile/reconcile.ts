// Compares the directory with ACF2, and changes neither.
//
// 1. The site's database is copied, links and all. Everything below works on that copy.
// 2. A core gives the platform's population. It is read after the copy is made, so a user who is provisioned meanwhile
//    cannot pass for a leaver, which is a link without a user.
// 3. A real host's logonids and roles are listed into the copy.
// 4. Each group, user and logonid is looked at once, and logons get a turn between them.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { dateOf } from '../../../acf2/model/dates.js';
import { isName, upperCase } from '../../../acf2/model/names.js';
import type { HostSnapshot, SnapshotSource } from '../../../acf2/model/snapshot.js';
import { unlessAborted } from '../../../support/async.js';
import { FanoutError } from '../../../support/errors.js';
import { LogonPriority } from '../../../support/logon-priority.js';
import { systemClock } from '../../../support/time.js';
import type { ProtocolSession } from '../../../transport/session.js';
import { withCore, type CoreAccess } from '../../cores/connection.js';
import { Ledger } from '../../ownership/ledger.js';
import { checkFormat, lastJournal } from '../../ownership/milestones.js';
import type { OwnershipPolicy } from '../../ownership/policy.js';
import { announcedGroup, noteGroup } from '../plan/groups.js';
import { describeFailure, noCoreError } from '../run/failover.js';
import { population } from '../run/population.js';
import { checkCoreSettings } from '../run/startup.js';
import { UnreadRecordError, viewOfWhatWasRead, type ComparisonContext, type ComparisonStep } from './context.js';
import { DirectoryPopulation } from './directory.js';
import { reportOf, type Finding, type ReconciliationReport } from './findings.js';
import { compareLogonid } from './logonids.js';
import { roleSteps } from './roles.js';
import { compareUser } from './users.js';

/** Logons get a turn after this many records. */
const RECORDS_PER_TURN = 50;

export interface ComparisonOptions extends Pick<CoreAccess, 'settings' | 'clock'> {
  readonly policy: OwnershipPolicy;
  readonly host: SnapshotSource;
  readonly signal: AbortSignal;
  /** How many logons this process has served. While that rises quickly, the comparison gives way. */
  readonly logons?: (() => number) | undefined;
  /** Gets a line such as "Listed 500 of 20000 logonids", very often. */
  readonly onProgress?: ((line: string) => void) | undefined;
}

export interface Reconciliation {
  readonly report: ReconciliationReport;
  readonly findings: readonly Finding[];
}

/** Needs no lease, so it works beside a Receiver. */
export function reconcile(options: ComparisonOptions & CoreAccess): Promise<Reconciliation> {
  checkCoreSettings(options.settings);
  return compareWithHost(options, () => readDirectory(options));
}

export async function compareWithHost(
  options: ComparisonOptions,
  read: () => Promise<DirectoryPopulation>,
): Promise<Reconciliation> {
  const { settings, policy, host, signal, onProgress, clock = systemClock } = options;
  const started = new Date(clock.now());
  const snapshot = host.snapshot();
  try {
    checkFormat(snapshot.view);
    const directory = await read();
    const expected = [...directory.usersByName.keys(), ...policy.models].filter(isName);
    const inventory = await snapshot.read(expected, {
      signal,
      onProgress: (done, total) => onProgress?.(`Listed ${done} of ${total} logonids`),
    });
    const context: ComparisonContext = {
      settings,
      policy: { ...policy, gatewayLogonids: [...policy.gatewayLogonids, snapshot.serviceLogonid] },
      journal: lastJournal(snapshot.view) ?? '',
      view: viewOfWhatWasRead(snapshot.view, inventory),
      inventory,
      directory,
      today: dateOf(started),
    };
    await announceGroups(context, snapshot);
    const findings = await compareAll(context, options);
    const report = reportOf(findings, {
      startedAt: started.toISOString(),
      endedAt: new Date(clock.now()).toISOString(),
      compared: { users: directory.users.size, groups: directory.groups.size, logonids: inventory.logonids.length },
    });
    return { report, findings };
  } finally {
    snapshot.close();
  }
}

async function readDirectory(options: ComparisonOptions & CoreAccess): Promise<DirectoryPopulation> {
  const { settings, signal } = options;
  const failures: string[] = [];
  for (const core of settings.provisioning) {
    try {
      // A core that has stopped answering must not hold up the gateway's shutdown.
      const directory = await withCore(options, core, signal, (session) =>
        unlessAborted(readPages(session, options), signal),
      );
      signal.throwIfAborted();
      return directory!;
    } catch (error) {
      signal.throwIfAborted();
      failures.push(describeFailure(core, error));
    }
  }
  throw noCoreError(failures);
}

async function readPages(session: ProtocolSession, { onProgress }: ComparisonOptions): Promise<DirectoryPopulation> {
  const directory = new DirectoryPopulation();
  for await (const page of population(session)) {
    for (const event of page) directory.add(event);
    onProgress?.(`Read ${directory.users.size} users from the core`);
  }
  return directory;
}

/** A user's plan counts only the groups that the ledger knows, and the Receiver may be behind. */
async function announceGroups(context: ComparisonContext, snapshot: HostSnapshot): Promise<void> {
  for (const group of context.directory.groups.values()) {
    const ledger = new Ledger(context.view);
    const before = ledger.entry(group.object);
    noteGroup({ ...context, ledger }, before, announcedGroup(group, before));
    await snapshot.changeState(ledger.state);
    await nextTurn();
  }
}

async function compareAll(context: ComparisonContext, options: ComparisonOptions): Promise<Finding[]> {
  const { signal, onProgress, logons = () => 0, clock = systemClock } = options;
  const priority = new LogonPriority(clock, logons);
  const findings: Finding[] = [];
  const unknown = new Map<string, Finding>();
  const take = ({ record, name, compare }: ComparisonStep): void => {
    try {
      findings.push(...compare());
    } catch (error) {
      if (!(error instanceof UnreadRecordError || error instanceof FanoutError)) throw error;
      unknown.set(`${record} ${name}`, { kind: 'unknown', record, name, detail: error.message });
    }
  };
  let done = 0;
  for (const turn of inTurns(allSteps(context))) {
    await priority.step(async () => {
      turn.forEach(take);
      await nextTurn();
    });
    done += turn.length;
    onProgress?.(`Compared ${done} logonids, users and memberships`);
    await priority.pause(signal);
    signal.throwIfAborted();
  }
  const { listProblem } = context.inventory;
  if (listProblem !== undefined) {
    const detail = `The host may have more logonids, and so more orphans. ${listProblem}`;
    findings.push({ kind: 'unknown', record: 'logonid', name: 'LIKE(-)', detail });
  }
  return [...findings, ...unknown.values()];
}

function* inTurns(steps: Iterable<ComparisonStep>): Generator<ComparisonStep[]> {
  const turn: ComparisonStep[] = [];
  for (const step of steps) if (turn.push(step) === RECORDS_PER_TURN) yield turn.splice(0);
  yield turn;
}

function* allSteps(context: ComparisonContext): Generator<ComparisonStep> {
  const { view, inventory, directory } = context;
  for (const name of inventory.logonids)
    yield { record: 'logonid', name, compare: () => compareLogonid(context, name) };
  for (const user of directory.users.values()) {
    const name = view.linkOf(user.object)?.name ?? upperCase(user.name);
    yield { record: 'logonid', name, compare: () => compareUser(context, user) };
  }
  yield* roleSteps(context);
}
