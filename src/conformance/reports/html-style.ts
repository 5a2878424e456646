export const STYLE = `
:root { color-scheme: light dark; --ink: #1b2128; --soft: #57606a; --page: #fff; --card: #f5f7f9; --line: #d8dee4;
  --good: #17703a; --bad: #bf2330; --warn: #8a5a00; --idle: #667080; --link: #0b5cad }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e9ee; --soft: #9da8b3; --page: #11151a; --card: #1a2027;
  --line: #323a44; --good: #56c47e; --bad: #ff8088; --warn: #e3b341; --idle: #97a1ad; --link: #79b8ff } }
* { box-sizing: border-box }
body { margin: 0 auto; max-width: 72rem; padding: 2rem 1.25rem 4rem; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif }
h1 { margin: 0; font-size: 1.6rem } h2 { margin: 2.25rem 0 .75rem; font-size: 1.2rem }
h3 { margin: 1.5rem 0 .4rem; font-size: 1rem }
a { color: var(--link) } code, pre { font: 13px/1.5 ui-monospace, monospace }
.soft { color: var(--soft) } header p { margin: .25rem 0 0; overflow-wrap: anywhere }
.pass, .met { --tone: var(--good) } .fail, .unexpected-pass, .broken { --tone: var(--bad) }
.warning, .could-not-run, .not-run { --tone: var(--warn) }
.not-applicable, .expected-failure, .elsewhere, .unobservable { --tone: var(--idle) }
.outcome { margin: 1.25rem 0 0; padding: .75rem 1rem; border-left: 5px solid var(--tone); background: var(--card) }
.outcome strong { color: var(--tone); font-size: 1.1rem } .outcome p { margin: .25rem 0 0; overflow-wrap: anywhere }
table { width: 100%; border-collapse: collapse }
th, td { padding: .5rem .75rem .5rem 0; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top }
thead th { color: var(--soft); font-size: .85rem } tbody th { font-weight: 500; width: 12rem }
td.count { white-space: nowrap; font-variant-numeric: tabular-nums }
.bar { display: flex; gap: 1px; width: 7rem; height: 6px; margin-top: 3px } .bar i { background: var(--tone) }
.chips { display: flex; flex-wrap: wrap; gap: 3px }
.chip { padding: 0 .35rem; border: 1px solid var(--tone); border-radius: 3px; color: var(--tone);
  font: 11.5px/1.6 ui-monospace, monospace; text-decoration: none; white-space: nowrap }
#paths .chip { white-space: normal; overflow-wrap: anywhere }
.chip.broken { background: var(--tone); color: var(--page); font-weight: 700 }
.chip.not-run { border-style: dashed } .chip.elsewhere, .chip.unobservable { border-color: transparent }
.chip.unobservable { font-style: italic } .legend { margin-top: .6rem; gap: .5rem }
fieldset { display: flex; flex-wrap: wrap; gap: .25rem 1.25rem; margin: 0; padding: 0; border: 0 }
fieldset label { color: var(--tone); cursor: pointer }
details { border-top: 1px solid var(--line) } details[open] { background: var(--card) }
summary { display: grid; grid-template-columns: 8rem 21rem 1fr auto; gap: 0 .75rem; align-items: baseline;
  padding: .35rem .5rem; cursor: pointer }
summary:hover { background: var(--card) } summary code { overflow-wrap: anywhere }
.verdict { color: var(--tone); font-weight: 600 }
dl { display: grid; grid-template-columns: 8rem 1fr; gap: .25rem .75rem; margin: 0; padding: .25rem .5rem .75rem }
dt { color: var(--soft) } dd { margin: 0; min-width: 0; overflow-wrap: anywhere }
pre { margin: 0; padding: .5rem; overflow-x: auto; border: 1px solid var(--line); background: var(--page) }
pre .received { color: var(--link) } pre .note { color: var(--soft) }
@media (max-width: 52rem) { summary, dl { grid-template-columns: 1fr } thead { display: none }
  tr, th, td { display: block; border: 0; padding: .15rem 0 } tr { padding: .5rem 0; border-bottom: 1px solid var(--line) } }
`;
