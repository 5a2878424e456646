// Check mode: what a Full Sync would do, found by doing it to a private copy of the security database.
import type { ProvisioningHost } from '../../../acf2/model/host.js';
import type { OwnerLink } from '../../../acf2/model/links.js';
import type { ProvisioningEvent } from '../../../protocol/messages.js';
import type { Site } from '../../../support/site.js';
import { systemClock } from '../../../support/time.js';
import type { ProtocolSession } from '../../../transport/session.js';
import { adoptionRow, allLinks, type OwnershipRow } from '../../ownership/listing.js';
import { lastJournal } from '../../ownership/milestones.js';
import type { OwnershipPolicy } from '../../ownership/policy.js';
import { Applier, type HandledEvent } from '../run/applier.js';
import { withCore, type CoreAccess } from '../../cores/connection.js';
import { describeFailure, noCoreError } from '../run/failover.js';
import { population } from '../run/population.js';
import { noCounts, ProgressLog, type EventCounts } from '../run/receiver-log.js';
import type { ScriptRunner } from '../scripts/runner.js';
import { checkAtStartup } from '../run/startup.js';

/** Above every id that the wire can carry, so that no event of the population passes for one applied before. */
const FIRST_ID = 2 ** 48;

export interface CheckOptions extends CoreAccess {
  readonly policy: OwnershipPolicy;
  readonly host: ProvisioningHost;
  readonly site: Site;
  readonly signal?: AbortSignal | undefined;
}

/** An event that would change something, or that has a remark. It holds no password. */
export interface PlanStep extends Pick<HandledEvent, 'result' | 'reason' | 'association' | 'commands'> {
  readonly kind: ProvisioningEvent['kind'];
  readonly name: string;
  /** The scripts that would run. Check mode runs none, so their commands are not in the plan. */
  readonly scripts: readonly string[];
}

export interface CheckPlan {
  readonly steps: readonly PlanStep[];
  readonly counts: Readonly<EventCounts>;
  /** Logonids and roles whose objects the population lacks. A Full Sync deletes none of them. */
  readonly absent: readonly Pick<OwnerLink, 'kind' | 'name'>[];
  /** The adoptions that would be held afterwards. */
  readonly held: readonly OwnershipRow[];
}

/** Needs no lease, and changes neither the journal nor the security database. */
export async function checkPlatform(options: CheckOptions): Promise<CheckPlan> {
  const { settings, host, site, signal = new AbortController().signal } = options;
  checkAtStartup(options, host.view, site);
  const failures: string[] = [];
  for (const core of settings.provisioning) {
    try {
      return await withCore(options, core, signal, (session) => rehearse(options, session, signal));
    } catch (error) {
      failures.push(describeFailure(core, error));
    }
  }
  throw noCoreError(failures);
}

async function rehearse(
  { settings, policy, host, log, clock = systemClock }: CheckOptions,
  session: ProtocolSession,
  signal: AbortSignal,
): Promise<CheckPlan> {
  const copy = host.rehearsal();
  const steps: PlanStep[] = [];
  const counts = noCounts();
  const progress = new ProgressLog(log, clock);
  const seen = new Set<string>();
  const skipped = new Map<number, string[]>();
  let retries: PlanStep[] = [];
  const scripts: ScriptRunner = {
    run: (chosen, { id }) => {
      skipped.set(id, [...(skipped.get(id) ?? []), ...chosen.map(({ when, path }) => `${when} ${path}`)]);
      return Promise.resolve({ commands: [], warnings: [] });
    },
  };
  const applier = new Applier({
    settings,
    policy,
    host: copy,
    fence: { scope: lastJournal(copy.view) ?? '', lease: 1 },
    scripts,
    signal,
    clock,
    onRetried: ({ entry: { kind, name, local }, commands, failure, regranted }) => {
      const result = failure === undefined ? 'success' : 'error';
      const event = kind === 'role' ? 'renameGroup' : regranted ? 'modifyUser' : 'renameUser';
      retries.push({ kind: event, name, result, reason: failure, association: local, commands, scripts: [] });
    },
  });
  try {
    let nextId = FIRST_ID;
    for await (const page of population(session)) {
      const events = page.map((event) => ({ ...event, id: nextId++ }));
      for (const { event, result, reason, association, commands } of await applier.apply(withoutPasswords(events))) {
        counts[result]++;
        if (commands.length === 0 && reason === undefined && !skipped.has(event.id)) continue;
        const { kind, name } = event;
        steps.push({ kind, name, result, reason, association, commands, scripts: skipped.get(event.id) ?? [] });
      }
      for (const { object } of events) seen.add(object);
      steps.push(...retries);
      retries = [];
      skipped.clear();
      progress.show(counts);
    }
    signal.throwIfAborted();
    const absent = [...allLinks(copy.view)].filter(({ objectId, kept }) => !kept && !seen.has(objectId));
    const held = copy.view.adoptions('held').map((adoption) => adoptionRow(copy.view, adoption));
    return { steps, counts, absent: absent.map(({ kind, name }) => ({ kind, name })), held };
  } finally {
    copy.close();
  }
}

function withoutPasswords(events: readonly ProvisioningEvent[]): ProvisioningEvent[] {
  return events.filter(({ kind }) => kind !== 'replicatePassword');
}
