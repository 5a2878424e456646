import { Option, type Command } from 'commander';
import { EmbeddedAcf2 } from '../../acf2/embedded/embedded-acf2.js';
import { isName, upperCase } from '../../acf2/model/names.js';
import { IncludeExcludeList } from '../../config/name-list.js';
import { decide, select, type DecisionVerb, type RecordSelection } from '../../gateway/ownership/decisions.js';
import { adoptionRow, allLinks, describeSides, linkRow, type OwnershipRow } from '../../gateway/ownership/listing.js';
import { loadLogonSettingsOrDefaults } from '../../gateway/setup/member.js';
import { localActor } from '../../site/create/local-actor.js';
import { FanoutError, printable, UsageError } from '../../support/errors.js';
import type { MessageId } from '../../support/message-ids.js';
import type { Site } from '../../support/site.js';
import { openSite } from '../arguments/site.js';
import { openCommandLogs, showOnStderr } from '../terminal/logs.js';
import { print, printJson, warn } from '../terminal/output.js';
import { table } from '../terminal/table.js';

interface LinksFlags {
  readonly held?: true;
  readonly logonid?: true;
  readonly role?: true;
  readonly all?: true;
  readonly dryRun?: true;
  readonly json?: true;
}

const VERBS: Readonly<Record<DecisionVerb, { summary: string; done: string; id: MessageId; wanted: string }>> = {
  adopt: {
    summary: 'give each record to the directory object that has its name',
    done: 'Adopted',
    id: 'FOG050I',
    wanted: 'held or refused adoption',
  },
  refuse: {
    summary: 'leave each record with the host, and stop asking',
    done: 'Refused',
    id: 'FOG051I',
    wanted: 'held adoption',
  },
  release: {
    summary: 'give a linked record back to the host, or forget a refusal',
    done: 'Released',
    id: 'FOG052I',
    wanted: 'link or refusal',
  },
};

/** Kept small, since a running gateway's writes wait for each transaction. */
const DECISIONS_PER_TRANSACTION = 500;

const HELP = `
In a mask, % is one character, and a final * or - is any number. Quote it for the shell.`;

export function define(command: Command): void {
  command
    .argument('[names...]', 'logonids, roles or masks (default: all)')
    .option('--held', 'list only the adoptions that wait for a decision')
    .addOption(new Option('--logonid', 'only logonids').conflicts('role'))
    .option('--role', 'only roles')
    .option('--json', 'print JSON')
    .addHelpText('after', HELP)
    .action((names: string[], flags: LinksFlags) => withDatabase(command, (host) => list(host, names, flags)));
  for (const verb of ['adopt', 'refuse', 'release'] as const) {
    const subcommand = command
      .command(verb)
      .description(VERBS[verb].summary)
      .argument('<names...>', 'logonids, roles or masks')
      .option('--dry-run', 'show what it would decide, and change nothing')
      .action((names: string[]) =>
        withDatabase(command, (host, site) => apply(host, site, verb, names, subcommand.optsWithGlobals<LinksFlags>())),
      );
    if (verb === 'adopt') {
      subcommand.option('--all', "let a mask adopt also after a rename or a refusal, and another object's record");
    }
  }
}

async function withDatabase(command: Command, work: (host: EmbeddedAcf2, site: Site) => unknown): Promise<void> {
  const site = openSite(command);
  const host = EmbeddedAcf2.open(site.database('acf2'));
  try {
    await work(host, site);
  } finally {
    host.close();
  }
}

function selectionOf(given: readonly string[], { logonid, role, all }: LinksFlags): RecordSelection {
  const texts = given.map(upperCase);
  const masks = new IncludeExcludeList({
    include: texts.filter((text) => !isName(text)).map(listMask),
    standardExcludes: false,
  });
  return {
    names: new Set(texts.filter(isName)),
    matchesMask: (name) => masks.test(name) === 'AS_INCLUDED',
    kind: logonid ? 'logonid' : role && 'role',
    all,
  };
}

/** Takes the masks of both the Include/Exclude lists and the ACF command. */
function listMask(text: string): string {
  const mask = text
    .replace(/(?:\*+|-)$/, '-')
    .replace(/[*?]/g, '%')
    .replace(/-$/, '*');
  if (/^[A-Z0-9#$@%]{0,8}\*?$/.test(mask) && /[%*]/.test(mask)) return mask;
  throw new UsageError(`"${printable(text)}" is neither the name of a logonid or role, nor a mask.`, {
    mend: 'A name has 1 to 8 of A-Z, 0-9, #, $ and @. A mask may have % for one character, and end in * or -.',
  });
}

function list({ view }: EmbeddedAcf2, given: readonly string[], flags: LinksFlags): void {
  const { names, matchesMask: matches, kind } = selectionOf(given.length > 0 ? given : ['*'], flags);
  const isSelected = (row: Pick<OwnershipRow, 'kind' | 'name'>): boolean =>
    (kind ?? row.kind) === row.kind && (names.has(row.name) || matches(row.name));
  const adoptions = view.adoptions(flags.held && 'held').filter(isSelected);
  const links = flags.held ? [] : [...allLinks(view)].filter(isSelected);
  const rows = [
    ...links.map((link) => linkRow(view, link)).sort((a, b) => (a.kind + a.name < b.kind + b.name ? -1 : 1)),
    ...adoptions.map((adoption) => adoptionRow(view, adoption)),
  ];
  const inState = (state: OwnershipRow['state']): OwnershipRow[] => rows.filter((row) => row.state === state);
  const [linked, held, refused] = [inState('linked'), inState('held'), inState('refused')];
  if (flags.json) return printJson({ format: 1, links: linked, held, refused });
  // What needs a decision comes last, where it stays on the screen.
  for (const line of rowsTable([...linked, ...refused, ...held], flags.held ? 'No adoption is held.' : 'No links.')) {
    print(line);
  }
  if (rows.length > 0) print('', `${linked.length} linked, ${held.length} held, ${refused.length} refused.`);
  if (held.length > 0) print('"fanout links adopt NAME" and "fanout links refuse NAME" decide those that are held.');
}

function rowsTable(rows: readonly OwnershipRow[], empty: string): string[] {
  return table(rows, empty, {
    State: ({ state }) => state,
    Kind: ({ kind }) => kind,
    Record: ({ name }) => name,
    'NAME on the host': ({ recordFullName }) => recordFullName ?? null,
    'In the directory': ({ objectName }) => objectName ?? null,
    'Full name': ({ fullName }) => fullName ?? null,
    Remark: ({ reason }) => reason ?? null,
  });
}

async function apply(
  host: EmbeddedAcf2,
  site: Site,
  verb: DecisionVerb,
  given: readonly string[],
  flags: LinksFlags,
): Promise<void> {
  const selection = selectionOf(given, flags);
  const { chosen, passedOver } = select(host.view, verb, selection);
  checkChoice(verb, selection, chosen, passedOver.length);
  const decided = flags.dryRun ? chosen : await decideAll(host, site, verb, chosen);
  if (flags.json) printJson({ format: 1, decision: verb, dryRun: flags.dryRun === true, decided, passedOver });
  else {
    const done = flags.dryRun ? `Would ${verb}` : VERBS[verb].done;
    for (const row of decided) print(printable(`${done}: ${describeSides(row)}`));
    for (const row of passedOver) warn(printable(`Passed over: ${describeSides(row)}. ${row.reason}`));
    if (passedOver.length > 0) warn('To adopt one of those, give its name, or --all.');
  }
  if (decided.length < chosen.length) {
    throw new FanoutError({
      id: 'FOG053E',
      text: `${chosen.length - decided.length} changed meanwhile, and are left as they are.`,
    });
  }
  if (decided.length === 0) process.exitCode = 1;
}

/** One mistyped name stops the whole command, before anything has changed. */
function checkChoice(verb: DecisionVerb, { names }: RecordSelection, chosen: OwnershipRow[], passedOver: number): void {
  const mend = '"fanout links" lists them. Nothing was changed.';
  for (const name of names) {
    const count = chosen.filter((row) => row.name === name).length;
    if (count === 0) throw new FanoutError({ id: 'FOG053E', text: `${name} has no ${VERBS[verb].wanted}.` }, { mend });
    if (count > 1) {
      throw new UsageError(`${name} is both a logonid and a role.`, { mend: 'Say which, with --logonid or --role.' });
    }
  }
  if (chosen.length + passedOver === 0)
    throw new FanoutError({ id: 'FOG053E', text: `No ${VERBS[verb].wanted} matches.` }, { mend });
}

async function decideAll(
  host: EmbeddedAcf2,
  site: Site,
  verb: DecisionVerb,
  rows: readonly OwnershipRow[],
): Promise<OwnershipRow[]> {
  const logs = openCommandLogs(site, 'gateway', loadLogonSettingsOrDefaults(site).logs, showOnStderr);
  const { audit } = logs;
  const { id, done } = VERBS[verb];
  const actor = localActor().name;
  const decided: OwnershipRow[] = [];
  try {
    for (let start = 0; start < rows.length; start += DECISIONS_PER_TRANSACTION) {
      const batch = rows.slice(start, start + DECISIONS_PER_TRANSACTION);
      const decisions = await host.changeStateInTurn(batch.map((row) => (view) => decide(view, verb, row)));
      for (const row of decisions.flatMap((decision) => decision.row ?? [])) {
        const { kind, name, object, objectName } = row;
        audit.info({ id, actor, kind, name, object, objectName }, `${done}: ${describeSides(row)}`);
        decided.push(row);
      }
      audit.flush();
    }
    return decided;
  } finally {
    await logs.close();
  }
}
