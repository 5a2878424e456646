// Health and Prometheus metrics over HTTP. Everything is read from the server's own counts when it is asked for.
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import type { Health, Metric, MetricSample } from './health.js';
import { bind } from './ports.js';

export interface HealthServerOptions {
  readonly host: string;
  readonly port: number;
  /** Of every metric's name. */
  readonly prefix: string;
  readonly health: Health;
  /** Beside those of the health's concerns. */
  readonly metrics?: () => readonly Metric[];
  /** In Prometheus's text form. The library's histogram cannot be loaded with counts that were kept elsewhere. */
  readonly histograms?: () => string;
}

export interface HealthServer {
  readonly port: number;
  close(): void;
}

const REQUEST_MS = 10_000;
const MAX_CONNECTIONS = 64;
const PATHS = ['/health', '/ready', '/metrics'];

export async function serveHealth(options: HealthServerOptions): Promise<HealthServer> {
  const processMetrics = new Registry();
  collectDefaultMetrics({ register: processMetrics });
  const server = createServer({ requestTimeout: REQUEST_MS }, (request, response) => {
    respond(request, response, options, processMetrics).catch(() => response.writeHead(500).end());
  });
  server.maxConnections = MAX_CONNECTIONS;
  const port = await bind(server, options.host, options.port);
  // Running out of descriptors fails one accept, and must not end the process.
  server.on('error', () => undefined);
  return { port, close: () => server.close().closeAllConnections() };
}

async function respond(
  { method, url = '' }: IncomingMessage,
  response: ServerResponse,
  { prefix, health, metrics, histograms }: HealthServerOptions,
  processMetrics: Registry,
): Promise<void> {
  const [path = ''] = url.split('?');
  if (method !== 'GET' && method !== 'HEAD') return void response.writeHead(405, { allow: 'GET, HEAD' }).end();
  if (!PATHS.includes(path)) return void response.writeHead(404).end();
  await health.refresh();
  if (path === '/metrics') {
    const own = await registryOf(prefix, [...health.metrics(), ...(metrics?.() ?? [])]).metrics();
    const text = [own, histograms?.(), await processMetrics.metrics()].filter(Boolean).join('\n');
    return void response.writeHead(200, { 'content-type': processMetrics.contentType }).end(text);
  }
  const report = health.report();
  const code = path === '/ready' && report.health !== 'ok' ? 503 : 200;
  response.writeHead(code, { 'content-type': 'application/json' }).end(`${JSON.stringify(report)}\n`);
}

function registryOf(prefix: string, metrics: readonly Metric[]): Registry {
  const registry = new Registry();
  for (const { name, help, samples } of metrics) {
    const all: readonly MetricSample[] = typeof samples === 'number' ? [[{}, samples]] : samples;
    const labelNames = Object.keys(all[0]?.[0] ?? { none: '' });
    const options = { name: prefix + name, help, labelNames, registers: [registry] };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of all) metric.inc(labels, value);
  }
  return registry;
}
