// One page with no script and nothing to fetch, so that it can be mailed or kept as a CI artifact.
import { printable } from '../../support/errors.js';
import { escapeMarkup as escape } from '../../support/junit.js';
import {
  inWords,
  isFinding,
  succeeded,
  tally,
  VERDICTS,
  type CaseResult,
  type ConformanceRun,
} from '../run/results.js';
import { UNOBSERVABLE } from '../run/rules.js';
import { seconds } from '../wire/observation.js';
import { byPart, byRow, type PartCoverage, type RuleStatus } from './coverage.js';
import { STYLE } from './html-style.js';
import { blockedByReason, exchangeLine, facts, totals } from './text.js';

const RULE_STATUS_WORDS: Readonly<Record<RuleStatus, string>> = {
  met: 'met',
  broken: 'broken',
  'not-run': 'not judged in this run',
  elsewhere: 'judged in another role',
  unobservable: 'cannot be observed',
};

const FILTERS = VERDICTS.map((verdict) => `body:has(#show-${verdict}:not(:checked)) #cases details.${verdict}`).join(
  ', ',
);

const each = <Item>(items: readonly Item[], render: (item: Item, index: number) => string): string =>
  items.map(render).join('\n');

export function htmlReport(run: ConformanceRun): string {
  const parts = byPart(run);
  const title = `Conformance of a ${run.role}`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}: ${succeeded(run) ? 'passed' : 'failed'}</title>
<style>${STYLE}${FILTERS} { display: none }</style>
</head>
<body>
<header>
<h1>${title}</h1>
<p class="soft">${escape(run.target)} · fanout wire protocol, version 1 · ${run.started.toISOString().replace(/T(.{5}).*/, ' $1 UTC')} · ${seconds(run.ms)} · seed ${run.seed}</p>
</header>
<main>
${outcome(run)}
${findings(run)}
${coverage(parts)}
${pathCoverage(run)}
${allCases(run, parts)}
</main>
</body>
</html>
`;
}

function outcome(run: ConformanceRun): string {
  const [tone, word] = succeeded(run) ? ['pass', 'Passed.'] : ['fail', 'Failed.'];
  const blocked = [...blockedByReason(run)]
    .filter(([reason]) => !run.problems.some((problem) => problem.endsWith(reason)))
    .map(([reason, { length }]) => `${length} could not run. ${reason}`);
  const problems = each([...run.problems, ...blocked], (problem) => `<p>${escape(printable(problem))}</p>`);
  return `<div class="outcome ${tone}"><strong>${word}</strong> ${totals(run)}.${problems}</div>`;
}

function findings(run: ConformanceRun): string {
  const found = run.results.filter(isFinding);
  if (found.length === 0) return '';
  return `<section id="findings"><h2>To mend</h2>${each(found, (result, index) => caseRow(run, result, index === 0 ? 'open' : ''))}</section>`;
}

function coverage(parts: readonly PartCoverage[]): string {
  const legend = each(
    Object.entries(RULE_STATUS_WORDS),
    ([status, words]) => `<span class="chip ${status}">${words}</span>`,
  );
  return `<section id="coverage"><h2>Coverage by section</h2>
<table>
<thead><tr><th>Section</th><th>Cases</th><th>Rules</th><th></th></tr></thead>
<tbody>${each(parts, coverageRow)}</tbody>
</table>
<div class="chips legend">${legend}</div></section>`;
}

function coverageRow({ part, results, rules }: PartCoverage, index: number): string {
  const counts = tally(results);
  const bar = each(
    VERDICTS.filter((verdict) => counts[verdict] > 0),
    (verdict) => `<i class="${verdict}" style="flex:${counts[verdict]}"></i>`,
  );
  const count = (...statuses: RuleStatus[]): number => rules.filter(({ status }) => statuses.includes(status)).length;
  const chips = each(rules, ({ rule, status }) => {
    const title =
      `${rule.id} ${rule.level}, ${RULE_STATUS_WORDS[status]}. ${rule.text} ${UNOBSERVABLE[rule.id] ?? ''}`.trim();
    return `<span class="chip ${status}" title="${escape(title)}">${rule.id}</span>`;
  });
  const name = results.length > 0 ? `<a href="#part-${index}">${escape(part)}</a>` : escape(part);
  return `<tr><th scope="row">${name}</th>
<td class="count">${share(counts.pass, results.length, 'pass')}<div class="bar">${bar}</div></td>
<td class="count">${share(count('met'), count('met', 'broken', 'not-run'), 'met')}</td>
<td><div class="chips">${chips}</div></td></tr>`;
}

function pathCoverage(run: ConformanceRun): string {
  if (!run.results.some(({ cell }) => cell)) return '';
  const rows = each(byRow(run), ({ title, paths }) => {
    const chips = each(
      paths,
      ({ path, id, rule, status }) =>
        `<span class="chip ${status}" title="${id}: ${rule}, ${RULE_STATUS_WORDS[status]}">${escape(path)}</span>`,
    );
    const met = paths.filter(({ status }) => status === 'met').length;
    return `<tr><th scope="row">${escape(title)}</th><td class="count">${share(met, paths.length, 'met')}</td>
<td><div class="chips">${chips}</div></td></tr>`;
  });
  return `<section id="paths"><h2>Rules by path</h2>
<table><thead><tr><th>Rule</th><th>Paths</th><th>Request, field and state</th></tr></thead><tbody>${rows}</tbody></table></section>`;
}

function share(part: number, whole: number, word: string): string {
  return whole === 0 ? '<span class="soft">none</span>' : `${part} of ${whole} ${word}`;
}

function allCases(run: ConformanceRun, parts: readonly PartCoverage[]): string {
  const counts = tally(run.results);
  const filters = each(
    VERDICTS.filter((verdict) => counts[verdict] > 0),
    (verdict) =>
      `<label class="${verdict}"><input type="checkbox" id="show-${verdict}" checked> ${counts[verdict]} ${inWords(verdict)}</label>`,
  );
  const sections = each(parts, ({ part, results }, index) =>
    results.length === 0
      ? ''
      : `<h3 id="part-${index}">${escape(part)}</h3>${each(results, (result) => caseRow(run, result))}`,
  );
  return `<section id="cases"><h2>All cases</h2><fieldset aria-label="Verdicts to show">${filters}</fieldset>${sections}</section>`;
}

function caseRow(run: ConformanceRun, result: CaseResult, open = ''): string {
  const { id, title, verdict, requirements, exchange, failure } = result;
  const cited = failure ? [] : requirements.flatMap((name) => run.rules.get(name) ?? []);
  const rows = [
    ...cited.map((rule) => ['Rule', `${rule.id} ${rule.level}. ${rule.text}`] as const),
    ...facts(run, result),
  ];
  const lines = each(exchange, (line) => `<span class="${line.way}">${escape(printable(exchangeLine(line)))}</span>`);
  return `<details class="${verdict}" ${open}>
<summary><span class="verdict">${inWords(verdict)}</span><code>${escape(id)}</code><span>${escape(title)}</span><code class="soft">${requirements.join(' ')}</code></summary>
<dl>${each(rows, ([label, text]) => `<dt>${label}</dt><dd>${label === 'Again' ? `<code>${escape(text)}</code>` : escape(text)}</dd>`)}
${lines && `<dt>Exchange<br><code>-&gt; to target<br>&lt;- from target</code></dt><dd><pre tabindex="0">${lines}</pre></dd>`}</dl>
</details>`;
}
