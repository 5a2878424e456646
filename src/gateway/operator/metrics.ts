// The gateway's metrics, beside those of its health's concerns.
import { LINK_STATES } from '../../client/link.js';
import type { HostAndPort } from '../../config/settings.js';
import { serveHealth, type HealthServer } from '../../support/health-server.js';
import { samplesBy, type Health, type Metric, type MetricSample } from '../../support/health.js';
import { BUCKET_SECONDS, type GatewayCounts } from '../peers/counts.js';
import type { GatewayStatus } from './status.js';

export interface MetricSources {
  readonly health: Health;
  readonly status: () => GatewayStatus;
  readonly counts: GatewayCounts;
}

const PREFIX = 'fanout_gateway_';

export function serveMetrics({ host, port }: HostAndPort, sources: MetricSources): Promise<HealthServer> {
  const { health, counts } = sources;
  const metrics = (): Metric[] => gatewayMetrics(sources.status(), counts);
  return serveHealth({ host, port, prefix: PREFIX, health, metrics, histograms: () => durations(counts) });
}

function gatewayMetrics(status: GatewayStatus, counts: GatewayCounts): Metric[] {
  const metrics: Metric[] = [];
  const add = (name: string, help: string, samples: Metric['samples']): number => metrics.push({ name, help, samples });
  const byCause = (tally: Iterable<readonly [string, number]>): MetricSample[] => samplesBy('cause', tally);
  const requests = [...counts.requests].flatMap(([type, results]) =>
    [...results].map(([result, n]): MetricSample => [{ type, result }, n]),
  );
  const logons = Object.entries(counts.logons).flatMap(([by, outcomes]) =>
    Object.entries(outcomes).map(([outcome, n]): MetricSample => [{ decided_by: by, outcome }, n]),
  );
  const states = status.cores.flatMap(({ name: core, state: present }) =>
    LINK_STATES.map((state): MetricSample => [{ core, state }, Number(state === present)]),
  );
  const dropped = byCause(Object.entries(status.passwords.dropped));
  const answers = status.cores.map(({ name: core, answered }): MetricSample => [{ core }, answered]);

  add('auth_local', '1 while AUTH LOCAL is in force', Number(status.auth === 'LOCAL'));
  add('certificate_days_left', 'Days until the loaded certificate expires', status.certificate.daysLeft);
  add('held_adoptions', 'Adoptions that wait for an administrator', status.heldAdoptions);
  add('passwords_waiting', 'Passwords that wait to be hashed', status.passwords.waiting);
  add('passwords_dropped_total', 'Passwords that were forgotten before they were hashed', dropped);
  add('connections', 'Open connections of peers', status.connections);
  add('core_state', '1 for the state that each core is in', states);
  add('core_answers_total', 'Requests that each core has answered', answers);
  add('requests_total', 'Requests of peers', requests);
  add('logons_total', 'System entries', logons);
  add('local_fallbacks_total', "Directory users' logons that ACF2 checked itself", byCause(counts.fallbacks));
  add('undecided_logons_total', 'Logons and checks that got no verdict', byCause(counts.undecided));
  add('shed_requests_total', "Requests turned away because their peer's queue was full", counts.shed);
  add('refused_connections_total', 'Connections that were refused', byCause(counts.refusedConnections));
  if (status.radius) {
    const answered = [...counts.radiusAnswers].flatMap(([client, tally]) =>
      [...tally].map(([answer, n]): MetricSample => [{ client, answer }, n]),
    );
    add('radius_requests_total', 'Access-Requests that were judged', answered);
    add('radius_dropped_total', 'RADIUS packets that were dropped unread', byCause(counts.radiusDrops));
    add('radius_retransmissions_total', 'Access-Requests that had come before', counts.radiusRetransmissions);
    add('radsec_connections', 'Open RadSec connections', status.radius.connections);
  }
  return metrics;
}

function durations({ durations: buckets, totalSeconds }: GatewayCounts): string {
  const name = `${PREFIX}request_duration_seconds`;
  const lines = [`# HELP ${name} Time from a request to its answer`, `# TYPE ${name} histogram`];
  let count = 0;
  for (const [index, n] of buckets.entries()) {
    lines.push(`${name}_bucket{le="${BUCKET_SECONDS[index] ?? '+Inf'}"} ${(count += n)}`);
  }
  return [...lines, `${name}_sum ${totalSeconds}`, `${name}_count ${count}`, ''].join('\n');
}
