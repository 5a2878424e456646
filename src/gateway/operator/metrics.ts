// Health and Prometheus metrics over HTTP. Everything is read from the gateway's own counts when it is asked for.
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { LINK_STATES } from '../../client/link.js';
import type { HostAndPort } from '../../config/settings.js';
import { bind } from '../../support/ports.js';
import { BUCKET_SECONDS, type GatewayCounts } from '../peers/counts.js';
import type { GatewayStatus } from './status.js';

export interface MetricSources {
  readonly status: () => GatewayStatus;
  readonly counts: GatewayCounts;
}

type MetricSample = readonly [labels: Record<string, string>, value: number];

const PREFIX = 'fanout_gateway_';
const REQUEST_MS = 10_000;
const MAX_CONNECTIONS = 64;

/** Gives the function that stops serving. */
export async function serveMetrics({ host, port }: HostAndPort, sources: MetricSources): Promise<() => void> {
  const processMetrics = new Registry();
  collectDefaultMetrics({ register: processMetrics });
  const server = createServer({ requestTimeout: REQUEST_MS }, (request, response) => {
    respond(request, response, sources, processMetrics).catch(() => response.writeHead(500).end());
  });
  server.maxConnections = MAX_CONNECTIONS;
  await bind(server, host, port);
  // Running out of descriptors fails one accept, and must not end the process.
  server.on('error', () => undefined);
  return () => server.close().closeAllConnections();
}

async function respond(
  { method, url }: IncomingMessage,
  response: ServerResponse,
  sources: MetricSources,
  processMetrics: Registry,
): Promise<void> {
  const path = url?.split('?')[0];
  if (method !== 'GET' && method !== 'HEAD') response.writeHead(405, { allow: 'GET, HEAD' }).end();
  else if (path === '/metrics') {
    const text = `${await gatewayMetrics(sources).metrics()}\n${durations(sources.counts)}\n${await processMetrics.metrics()}`;
    response.writeHead(200, { 'content-type': processMetrics.contentType }).end(text);
  } else if (path === '/health' || path === '/ready') {
    const { health, problems } = sources.status();
    const code = path === '/ready' && health !== 'ok' ? 503 : 200;
    response.writeHead(code, { 'content-type': 'application/json' }).end(`${JSON.stringify({ health, problems })}\n`);
  } else response.writeHead(404).end();
}

function gatewayMetrics({ status: readStatus, counts }: MetricSources): Registry {
  const status = readStatus();
  const registry = new Registry();
  const add = (name: string, help: string, samples: number | readonly MetricSample[]): void => {
    const all: readonly MetricSample[] = typeof samples === 'number' ? [[{}, samples]] : samples;
    const labelNames = Object.keys(all[0]?.[0] ?? { none: '' });
    const options = { name: PREFIX + name, help, labelNames, registers: [registry] };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of all) metric.inc(labels, value);
  };
  const byCause = (tally: GatewayCounts['fallbacks']): MetricSample[] => [...tally].map(([cause, n]) => [{ cause }, n]);
  const requests = [...counts.requests].flatMap(([type, results]) =>
    [...results].map(([result, n]): MetricSample => [{ type, result }, n]),
  );
  const logons = Object.entries(counts.logons).flatMap(([by, outcomes]) =>
    Object.entries(outcomes).map(([outcome, n]): MetricSample => [{ decided_by: by, outcome }, n]),
  );
  const states = status.cores.flatMap(({ name: core, state: present }) =>
    LINK_STATES.map((state): MetricSample => [{ core, state }, Number(state === present)]),
  );
  const dropped = Object.entries(status.passwords.dropped).map(([cause, n]): MetricSample => [{ cause }, n]);
  const answers = status.cores.map(({ name: core, answered }): MetricSample => [{ core }, answered]);

  add('healthy', '1 if the health is ok', Number(status.health === 'ok'));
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
  return registry;
}

/** The library's histogram cannot be loaded with counts that were kept elsewhere. */
function durations({ durations: buckets, totalSeconds }: GatewayCounts): string {
  const name = `${PREFIX}request_duration_seconds`;
  const lines = [`# HELP ${name} Time from a request to its answer`, `# TYPE ${name} histogram`];
  let count = 0;
  for (const [index, n] of buckets.entries()) {
    lines.push(`${name}_bucket{le="${BUCKET_SECONDS[index] ?? '+Inf'}"} ${(count += n)}`);
  }
  return [...lines, `${name}_sum ${totalSeconds}`, `${name}_count ${count}`, ''].join('\n');
}
