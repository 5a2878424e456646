// The only assets of the web interface.

export const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">
<rect width="32" height="32" rx="7" fill="#2456c7"/>
<path d="M8 16h16M8 16l15-8M8 16l15 8" stroke="#fff" stroke-width="2.5" stroke-linecap="round"/>
<circle cx="8" cy="16" r="3.5" fill="#fff"/></svg>`;

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --panel: #fff; --text: #1b2230; --quiet: #5b6577; --line: #dde1e8; --edge: #8590a3;
  --accent: #2456c7; --accent-tint: #e6edfc; --on-accent: #fff;
  --good: #14683a; --good-tint: #e0f3e7; --warn: #7d4e00; --warn-tint: #fdf0d3; --bad: #b02020; --bad-tint: #fce6e4;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #12161d; --panel: #1b212b; --text: #e4e8ef; --quiet: #9ba6b8; --line: #2f3846; --edge: #67738a;
    --accent: #8db0ff; --accent-tint: #222f4b; --on-accent: #12161d;
    --good: #7fd9a2; --good-tint: #173225; --warn: #f0c36b; --warn-tint: #392d13; --bad: #ff9d94; --bad-tint: #40201f;
  }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 14.5px/1.45 system-ui, sans-serif; }
a { color: var(--accent); text-underline-offset: 2px; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
h1 { margin: 0; font-size: 1.55rem; line-height: 1.25; overflow-wrap: anywhere; }
h2 { margin: 0 0 .6rem; font-size: 1.05rem; overflow-wrap: anywhere; }
h3 { margin: 1.1rem 0 .4rem; font-size: .92rem; }
p { margin: 0 0 .8rem; }
section { margin-top: 1.8rem; min-width: 0; }
code, pre, textarea { font: .85rem/1.5 ui-monospace, monospace; }
pre { margin: 0 0 .8rem; padding: .7rem .9rem; border-radius: 6px; background: var(--page); white-space: pre-wrap; overflow-wrap: anywhere; user-select: all; }
time { white-space: nowrap; font-variant-numeric: tabular-nums; }
small, .quiet, dt { color: var(--quiet); }
.long, p.quiet { overflow-wrap: anywhere; }
.unseen, .skip:not(:focus), th.actions span { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
.skip { position: absolute; z-index: 1; margin: .5rem; padding: .5rem .8rem; background: var(--panel); }

.inside {
  display: grid; grid-template-columns: 12rem minmax(0, 1fr);
  background: linear-gradient(90deg, var(--panel) 12rem, var(--line) 0 calc(12rem + 1px), var(--page) 0);
}
.inside header {
  position: sticky; top: 0; height: 100vh; overflow-y: auto; padding: 1.3rem .75rem 1rem;
  display: flex; flex-direction: column; gap: 1rem;
}
.brand { display: flex; align-items: center; gap: .55rem; padding: 0 .6rem; color: inherit; font-size: 1.2rem; font-weight: 700; text-decoration: none; }
header nav { display: flex; flex-direction: column; gap: 2px; flex: 1; }
header nav a { padding: .4rem .6rem; border-radius: 6px; color: inherit; text-decoration: none; }
header nav a:hover { background: var(--page); }
header nav a[aria-current='page'] { background: var(--accent-tint); color: var(--accent); font-weight: 600; }
.account { display: flex; align-items: center; justify-content: space-between; gap: .6rem; padding-left: .6rem; min-width: 0; }
.account > div { display: grid; min-width: 0; line-height: 1.25; }
.account a { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
main { padding: 1.5rem 2rem 3rem; max-width: 84rem; }
main:focus-visible { outline: none; }
.outside { max-width: 26rem; margin: 12vh auto 0; }
.outside header { padding: 0 1.4rem; }
.title { display: flex; flex-wrap: wrap; align-items: start; justify-content: space-between; gap: .8rem; margin-bottom: 1.2rem; }
.title > div:first-child { flex: 1 1 18rem; min-width: 0; }
.title p { margin: .25rem 0 0; }
.columns { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)); gap: 0 1.5rem; }

.panel, .table, .empty, .facts { background: var(--panel); border: 1px solid var(--line); border-radius: 8px; }
.panel { padding: 1.1rem 1.2rem; }
.panel > :last-child { margin-bottom: 0; }
.panel + .panel, .table + *, .empty + *, .buttons + *, .banner + :not(.banner, section) { margin-top: .9rem; }
.empty { margin: 0; padding: 1.6rem 1.2rem; color: var(--quiet); text-align: center; }
.facts { display: flex; flex-wrap: wrap; gap: .8rem 2.6rem; margin: 0; padding: .9rem 1.2rem; }
.facts div { min-width: 0; }
dt { font-size: .85rem; }
dd { margin: 0; font-size: 1.05rem; font-weight: 600; }
.banner { margin-bottom: .5rem; padding: .5rem 1rem; border-left: 4px solid; border-radius: 6px; overflow-wrap: anywhere; }
.banner a { color: inherit; }
.badge { padding: .12rem .55rem; border-radius: 1rem; font-size: .82rem; font-weight: 600; white-space: nowrap; }
.good { color: var(--good); background: var(--good-tint); }
.warn { color: var(--warn); background: var(--warn-tint); }
.bad { color: var(--bad); background: var(--bad-tint); }
.plain { color: var(--quiet); background: var(--page); box-shadow: inset 0 0 0 1px var(--line); }

.table { position: relative; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .55rem .6rem; text-align: left; vertical-align: baseline; }
tr > :where(:first-child) { padding-left: .9rem; }
tr > :where(:last-child) { padding-right: .9rem; }
th { color: var(--quiet); font-size: .82rem; font-weight: 600; vertical-align: bottom; }
th a { color: inherit; text-decoration: none; }
th a:hover, th[aria-sort] a { color: var(--text); }
th a::after { content: '\\a0↕' / ''; opacity: .55; }
th[aria-sort='ascending'] a::after { content: '\\a0↑' / ''; opacity: 1; }
th[aria-sort='descending'] a::after { content: '\\a0↓' / ''; opacity: 1; }
td { border-top: 1px solid var(--line); }
td > div:has(.long) { min-width: 7.5rem; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
td.actions { text-align: right; }
td.actions .buttons { flex-wrap: nowrap; justify-content: end; }
td button, td .button, .account button { padding: .2rem .6rem; font-size: .88rem; }
td ul { margin: .3rem 0 0; padding: 0; list-style: none; }
summary { cursor: pointer; }
summary:not(.button) { margin-left: 1em; list-style-position: outside; }
.reason { display: block; min-width: 8.5rem; max-width: 30rem; margin-top: .25rem; overflow-wrap: anywhere; }
.short { white-space: nowrap; }
.pager { display: flex; justify-content: end; gap: .6rem; margin-top: .9rem; }

.choices { display: flex; flex-wrap: wrap; gap: .25rem; margin-bottom: .9rem; }
.choices a { padding: .2rem .55rem; border: 1px solid transparent; border-radius: 6px; text-decoration: none; }
.choices a[aria-current='true'] { border-color: var(--accent); background: var(--accent-tint); font-weight: 600; }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(14rem, 100%), 1fr)); gap: 1rem 2rem; margin-bottom: .9rem; }
.chart { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: .3rem .5rem; margin: 0; --bar: var(--accent); }
.chart.refusals { --bar: var(--bad); }
.chart.fallbacks { --bar: var(--warn); }
.chart figcaption { grid-column: 1 / -1; margin-bottom: .5rem; color: var(--quiet); }
.chart strong { margin-left: .3rem; color: var(--text); font-size: 1.25rem; }
.chart svg { width: 100%; height: 6.5rem; overflow: visible; border-bottom: 1px solid var(--edge); }
.chart rect { fill: var(--bar); }
.chart path { stroke: var(--line); vector-effect: non-scaling-stroke; }
.scale, .ticks { display: flex; justify-content: space-between; color: var(--quiet); font-size: .75rem; line-height: 1; font-variant-numeric: tabular-nums; }
.scale { flex-direction: column; margin: -.375rem 0; text-align: right; }
.ticks { grid-column: 2; }
.figures .table { max-width: 36rem; margin-top: .6rem; }

button, .button {
  display: inline-block; padding: .42rem .9rem; border: 1px solid var(--edge); border-radius: 6px; cursor: pointer;
  background: var(--panel); color: inherit; font: inherit; text-decoration: none; white-space: nowrap;
}
button:hover, .button:hover { filter: brightness(.94); }
.primary, .danger { border-color: transparent; background: var(--accent); color: var(--on-accent); font-weight: 600; }
.danger { background: var(--bad); }
.buttons { display: flex; flex-wrap: wrap; align-items: start; gap: .5rem; }
.confirm p { max-width: 28rem; margin: .6rem 0; text-align: left; }
td .confirm p { width: 9rem; margin-left: auto; }
.fields { display: grid; grid-template-columns: minmax(0, 1fr); gap: .95rem; max-width: 36rem; }
.filter { display: flex; flex-wrap: wrap; align-items: end; gap: .7rem; margin-bottom: 1rem; }
.filter .field { max-width: min(100%, 20rem); }
.filter .field:has(input) { flex: 1 1 14rem; }
.filter .check { padding-bottom: .45rem; }
.field { display: grid; grid-template-columns: minmax(0, 1fr); gap: .25rem; }
.field label, legend { padding: 0; font-size: .92rem; font-weight: 600; }
fieldset { display: grid; gap: .35rem; min-width: 0; margin: 0; padding: 0; border: 0; }
.part { gap: .95rem; padding: .6rem 1rem 1rem; border: 1px solid var(--line); border-radius: 6px; }
.part legend { padding: 0 .35rem; }
legend { margin-bottom: .35rem; }
.field input, select, textarea { width: 100%; padding: .42rem .6rem; border: 1px solid var(--edge); border-radius: 6px; background: var(--panel); color: inherit; }
.field input, select { height: 2.3rem; font: inherit; }
textarea { resize: vertical; }
.field [aria-invalid='true'] { border-color: var(--bad); box-shadow: 0 0 0 1px var(--bad); outline-color: var(--bad); }
.field :disabled { border-color: var(--line); background: var(--page); color: inherit; opacity: 1; resize: none; }
.fault { margin: 0; padding-left: .6rem; border-left: 3px solid; color: var(--bad); font-size: .92rem; font-weight: 600; overflow-wrap: anywhere; }
.check { display: flex; align-items: baseline; gap: .5rem; overflow-wrap: anywhere; }
.check input { margin: 0; accent-color: var(--accent); }

@media (52rem < width <= 76rem) {
  td time { display: inline-block; min-width: 10.5ch; white-space: normal; vertical-align: top; }
  td .short { white-space: normal; }
  td.actions .buttons { flex-wrap: wrap; }
}
@media (max-width: 70rem) {
  .inside { display: block; background: var(--page); }
  .inside header { position: static; height: auto; flex-flow: row wrap; justify-content: space-between; gap: .6rem; padding: .7rem .5rem; background: var(--panel); border-bottom: 1px solid var(--line); }
  header nav { flex: 1 0 100%; flex-flow: row wrap; order: 1; }
  header nav a { padding: .3rem .45rem; font-size: .85rem; }
  .account { max-width: 60%; padding-right: .5rem; }
  main { padding: 1.1rem 1rem 2rem; }
  .outside header { padding: 0 .4rem; }
}
@media (max-width: 52rem) {
  table, thead, tbody, tr { display: block; }
  thead:where(:not(:has(a))), th:where(:not(:has(a))) { display: none; }
  thead tr { display: flex; flex-wrap: wrap; gap: 0 .9rem; padding: .4rem .9rem; border-bottom: 1px solid var(--line); }
  thead tr::before { content: 'Sort by'; padding: .25rem 0; color: var(--quiet); font-size: .82rem; }
  th { padding: .25rem 0; }
  tr { padding: .6rem 0; }
  tr + tr { border-top: 1px solid var(--line); }
  td, td.number, td.actions { display: grid; grid-template-columns: 6.8rem minmax(0, 1fr); align-items: baseline; gap: .6rem; padding: .15rem .9rem; border: 0; text-align: left; }
  td::before { content: attr(data-label); color: var(--quiet); font-size: .85rem; }
  td.actions::before { visibility: hidden; }
  td:has(> div:empty) { display: none; }
  .reason { min-width: 0; }
  .facts { gap: .8rem 1rem; }
  .facts div { flex: 1 1 40%; }
  .facts div:has(time, .long) { flex-basis: 100%; }
  .choices { gap: 0; font-size: .85rem; }
  .figures .table :is(table, thead, tbody, tr, th, td) { display: revert; }
  .figures .table :is(th, td) { padding: .3rem .35rem; font-size: .75rem; }
  .figures td.number { text-align: right; }
  .figures :is(tr, td)::before { content: none; }
  td .confirm p { width: auto; margin-left: 0; }
  td.actions .buttons { flex-wrap: wrap; justify-content: start; }
}
`;
