// Logons, refusals and fallbacks over time, for the site or for one platform.
import { html } from 'hono/html';
import { DAY_MS, HOUR_MS, MINUTE_MS, formatTime } from '../../../support/time.js';
import type { LogonCount } from '../../model/logons.js';
import { barChart } from '../html/chart.js';
import { count, note, panel, section, table, withQuery, type Column, type Html } from '../html/components.js';
import type { WebContext } from '../request/context.js';

const SPANS = [
  { name: 'hour', text: '1 hour', steps: 60, stepMs: MINUTE_MS, step: 'a minute' },
  { name: 'day', text: '24 hours', steps: 24, stepMs: HOUR_MS, step: 'an hour' },
  { name: 'week', text: '7 days', steps: 28, stepMs: 6 * HOUR_MS, step: 'six hours' },
  { name: 'month', text: '30 days', steps: 30, stepMs: DAY_MS, step: 'a day' },
] as const;
const DEFAULT_SPAN = SPANS[1];

const SERIES: readonly (readonly [title: string, valueIn: (step: LogonCount) => number])[] = [
  ['Logons', ({ allowed, refused }) => allowed + refused],
  ['Refusals', ({ refused }) => refused],
  ['Fallbacks', ({ fallbacks }) => fallbacks],
];

export async function logonCharts(c: WebContext, path: string, platform?: string): Promise<Html> {
  const { admin } = c.var;
  const query = c.req.query();
  const span = SPANS.find(({ name }) => name === query.span) ?? DEFAULT_SPAN;
  const { stepMs } = span;
  const to = (Math.floor(admin.changes.clock.now() / stepMs) + 1) * stepMs;
  const from = to - span.steps * stepMs;
  const steps = await admin.logons.counts({ from, to, stepMs, platform });
  const ticks = [from, (from + to) / 2].map((at) => (stepMs > HOUR_MS ? dayOf(at) : startOf(at).slice(-5)));
  const charts = SERIES.map(([title, valueIn]) => {
    const bars = steps.map((step) => ({ label: startOf(step.at), value: valueIn(step) }));
    return barChart({ title, series: title.toLowerCase(), bars, ticks: [...ticks, 'now'] });
  });
  const choices = SPANS.map(({ name, text }) => {
    const href = withQuery(path, { ...query, span: name });
    return html`<a href="${href}" aria-current="${String(name === span.name)}">${text}</a>`;
  });
  const figures = table(steps.toReversed(), '', [
    ['From (UTC)', ({ at }) => startOf(at)],
    ...SERIES.map(([title, valueIn]): Column<LogonCount> => [title, (step) => count(valueIn(step)), 'number']),
  ]);
  return section(
    'Logons',
    panel(
      html`<nav class="choices" aria-label="Span of the charts">${choices}</nav>`,
      html`<div class="charts">${charts}</div>`,
      note(
        `A bar is ${span.step}, in UTC. Logons are all tries. A fallback is one that a stored password decided in an outage.`,
      ),
      html`<details class="figures">
        <summary>The figures</summary>
        ${figures}
      </details>`,
    ),
  );
}

function startOf(at: number): string {
  return formatTime(at).slice(0, -3);
}

function dayOf(at: number): string {
  return new Date(at).toLocaleDateString('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });
}
