// Bar charts with no script and no inline style. The SVG has only the bars and stretches to any width, and the words
// around it are HTML, so they keep their size on a narrow screen.
import { html } from 'hono/html';
import type { Html } from './components.js';

export interface ChartBar {
  /** Shown with the value when the pointer rests on the bar. */
  readonly label: string;
  readonly value: number;
}

export interface BarChart {
  readonly title: string;
  /** Also the class that colours the bars. Colour carries no meaning of its own: each series has its own chart. */
  readonly series: string;
  readonly bars: readonly ChartBar[];
  /** Spread evenly under the bars, from the start of the first to the end of the last. */
  readonly ticks: readonly string[];
}

const HEIGHT = 100;
const SLOT_WIDTH = 10;
/** One among thousands must still be seen. */
const MIN_BAR_HEIGHT = 2;

export function barChart({ title, series, bars, ticks }: BarChart): Html {
  const total = bars.reduce((sum, { value }) => sum + value, 0);
  const highest = bars.reduce((best, bar) => (bar.value > best.value ? bar : best), { label: '', value: 0 });
  const top = scaleTop(highest.value);
  const summary =
    total === 0 ? 'none' : `${figure(total)} in all, and at most ${figure(highest.value)} from ${highest.label}`;
  const drawn = ({ label, value }: ChartBar, index: number): Html | false => {
    const height = Math.max(MIN_BAR_HEIGHT, Math.round((value / top) * HEIGHT));
    return (
      value > 0 &&
      html`<rect x="${index * SLOT_WIDTH + 1}" y="${HEIGHT - height}" width="${SLOT_WIDTH - 2}" height="${height}">
        <title>${label}: ${figure(value)}</title>
      </rect>`
    );
  };
  return html`<figure class="chart ${series}">
    <figcaption>${title} <strong>${figure(total)}</strong></figcaption>
    <div class="scale" aria-hidden="true">${[top, top / 2, 0].map((value) => html`<span>${figure(value)}</span>`)}</div>
    <svg
      viewBox="0 0 ${bars.length * SLOT_WIDTH} ${HEIGHT}"
      preserveAspectRatio="none"
      role="img"
      aria-label="${title}: ${summary}"
    >
      <path d="M0 0h${bars.length * SLOT_WIDTH}M0 ${HEIGHT / 2}h${bars.length * SLOT_WIDTH}" />
      ${bars.map(drawn)}
    </svg>
    <div class="ticks" aria-hidden="true">${ticks.map((tick) => html`<span>${tick}</span>`)}</div>
  </figure>`;
}

/** A round number at or above the highest value, whose half is whole. */
export function scaleTop(highest: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(1, highest)));
  return Math.max(2, [1, 2, 4, 6, 8].map((step) => step * unit).find((top) => top >= highest) ?? 10 * unit);
}

function figure(value: number): string {
  return value.toLocaleString('en-US');
}
