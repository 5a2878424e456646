// The ownership rules, each with the edit to src/gateway/ownership that takes it out and a history that notices.
import { history, type History, type Setup } from './history.js';

export interface Rule {
  name: string;
  file: string;
  /** Text that the file has exactly once, and what takes its place. */
  from: string;
  to: string;
  history: History;
}

type Row = [name: string, from: string, to: string, steps: string, setup?: Partial<Setup>];

const inFile = (file: string, ...rows: Row[]) =>
  rows.map(([name, from, to, steps, setup]): Rule => ({ name, file, from, to, history: history(steps, setup) }));

const ALWAYS = { adopt: 'ALWAYS' } as const;
const ALONE = { receiver: false };
/** ANN has a logonid, and it has her password. */
const ANN = 'add ANN, receiverUp, logon ANN';
const ANN_ADOPTS = 'insert ANN blank, add ANN, receiverUp';
const ANN_IS_HELD = 'receiverUp, insert ANN blank, add ANN';

// prettier-ignore
export const RULES = [
  ...inFile(
    'adoption.ts',
    ['a refusal stands', "isAboutThis && earlier.state === 'refused'", 'false',
      'insert ANN blank AUDIT, add ANN, receiverUp, refuse ANN, demote ANN, fullSync', ALWAYS],
    ["another object's record is not adopted", 'if (link && link.objectId !== UNKNOWN_OWNER)', 'if (false)',
      'insert ANN blank, add ANN, logon ANN, reuse ANN, endPending ANN, logon ANN', ALONE],
    ['a rename never adopts', 'candidate.renamed ||', '', `${ANN}, insert BOB blank, rename ANN BOB`, ALWAYS],
    ['an exact INCLUDE approves', 'if (isNamedExactly(policy, kind, name))', 'if (false)',
      ANN_IS_HELD, { included: 'ANN' }],
    ['ACF2.ADOPT NEVER', "policy.adopt === 'NEVER'", 'false', ANN_ADOPTS, { adopt: 'NEVER' }],
    ['ACF2.ADOPT ALWAYS', "policy.adopt === 'ALWAYS'", 'false', ANN_IS_HELD, ALWAYS],
    ['a logon adopts what no Receiver manages', '|| isLeftToLogon ||', '||',
      `${ANN_IS_HELD}, logon ANN`, { unmanaged: 'ANN' }],
    ['the first Full Sync adopts', '!isFirstSyncOver(view)', 'false', ANN_ADOPTS],
    ['a later add does not adopt', '!isFirstSyncOver(view)', 'true', ANN_IS_HELD],
    ["another person's NAME is not plain", 'arePlainlyTwoPeople(onHost, fullName)', 'false',
      'insert ANN stranger, add ANN, receiverUp'],
    ["a person's own NAME is plain", 'arePlainlyTwoPeople(onHost, fullName)', 'true',
      'insert ANN namesake, add ANN, logon ANN', ALONE],
    ['a logonid with a power is not plain', 'if (powers.length > 0)', 'if (false)',
      'insert ANN blank READALL, add ANN, logon ANN'],
    ['the model is not plain', "lastModels(view).includes(logonid) ? 'is the model' : protectionOf(policy, view, logonid)",
      'undefined', 'add PATTERN, receiverUp'],
    ['a role with a mask is not plain', 'if (mask !== undefined)', 'if (false)', 'insertRole PAY Z-, add PAY, receiverUp'],
    ['a role with a powerful member is not plain', 'return flaw;', 'return undefined;',
      'insert ANN blank READALL, insertRole PAY ANN, add PAY, receiverUp'],
    ['a hold is listed', "[{ kind: 'putAdoption', adoption }]", '[]', ANN_IS_HELD],
  ),
  ...inFile(
    'decisions.ts',
    ['an approval adopts', 'ledger.adopt(adoption);', '', `${ANN_IS_HELD}, adopt ANN`],
    ['a release ends the link', "ledger.state.push({ kind: 'endLink', record: kind, name });", '', `${ANN}, release ANN`],
    ['a release is not undone unasked', 'if (hasTheName &&', 'if (false &&', `${ANN}, release ANN`, ALWAYS],
  ),
  ...inFile(
    'ledger.ts',
    ['a disabled user is barred', "return disabled ? 'disabled' : undefined;", 'return undefined;', `${ANN}, disable ANN`],
    ['a leaver is barred', "if (deletePending) return 'left';", '', `${ANN}, leave ANN`],
    ['one whom a Full Sync lacks is barred', "if (absent) return 'absent';", '',
      'add ANN, receiverUp, setPassword ANN, backup, delete ANN, restore gateway'],
    ['a logonid that is kept stays linked', "this.state.push({ kind: 'link', link: { objectId, kind, name, bar: accessBarOf(object), kept: true } });",
      '', `${ANN}, promote ANN, rename ANN BOB`],
    ['a logonid that is kept is barred', 'bar: accessBarOf(object), kept', 'kept',
      `${ANN}, promote ANN, setPassword ANN, delete ANN, unsuspend ANN`, { pendingDays: 0 }],
    ['a logon knows of a rename', 'if (known && (known.renamed', 'if (false && (known.renamed',
      `${ANN}, insert BOB blank, receiverDown, rename ANN BOB, logon BOB`, ALWAYS],
  ),
  ...inFile(
    'logon-claim.ts',
    ['ACF2 judges a privileged logonid', '|| isKeptLocal(policy, logonid, state)', '', `${ANN}, promote ANN, setPassword ANN`],
    ['a logon heeds a hold', '  if (objection) {', '  if (false) {', 'insert ANN stranger, add ANN, logon ANN'],
  ),
  ...inFile(
    'milestones.ts',
    ['a restored gateway asks for a Full Sync', 'view.recall(FULL_SYNC_OWED_KEY) !== undefined', 'false',
      'add ANN, receiverUp, setPassword ANN, backup, disable ANN, restore gateway'],
    ['a new journal shows who is gone', 'if (!fullSync && !isNew)', 'if (!fullSync)',
      `backup, ${ANN}, restore core`, { directoryInBackup: true }],
  ),
  ...inFile(
    'standing.ts',
    ['only its owner enters a logonid', 'return object === objectId;', 'return true;',
      `${ANN}, receiverDown, rename ANN BOB, add ANN`],
    ['the Receiver does not change a privileged logonid', "? 'takeAccessAway' :", "? 'change' :",
      `${ANN}, promote ANN, rename ANN BOB`],
    ['the Receiver suspends a privileged leaver', "? 'takeAccessAway' :", "? 'nothing' :", `${ANN}, promote ANN, leave ANN`],
    ['a privilege protects a logonid from the Receiver', 'privileges.length > 0', 'false',
      `${ANN}, promote ANN, delete ANN, endPending ANN`],
    ['a privilege protects a logonid at logon', 'return privileged ||', 'return', `${ANN}, promote ANN`],
    ['an exact INCLUDE lifts the protection', '&& !policy.asUsers.namesExactly(logonid)', '',
      'add ANN, receiverUp, promote ANN', { included: 'ANN' }],
    ['a bar outlasts SUSPEND', 'return link?.bar !== undefined &&', 'return false &&', `${ANN}, leave ANN, unsuspend ANN`],
  ),
  ...inFile(
    'stored-password.ts',
    ["a privileged logonid takes no directory's password", 'if (isProtected(policy, logonid, state) &&', 'if (false &&',
      `${ANN}, promote ANN`],
    // The restart stores the hash. A password that still waits for it is dropped at a release, even without these rules.
    ["the host's logonid takes no directory's password", 'isOwnersPassword(origin, state.link) && !origin.directory.ended',
      'true', `${ANN}, restartGateway, release ANN`],
    ["a promotion does not revive a former holder's password", '!isFormerHolders(origin, state.link)', 'true',
      `${ANN_ADOPTS}, promote ANN`],
    ["an outage takes only the owner's password", 'return isOwnersPassword(origin, link) &&', 'return', ANN_ADOPTS],
    ['a stored password ends with its link', 'if (mark.ended) return false;', '', `${ANN}, restartGateway, release ANN, adopt ANN`],
    ['a stored password expires', 'now >= mark.expiresAt', 'false', `${ANN}, daysPass 16`, { passwordDays: 10 }],
    ['a stored password ages', 'now - mark.confirmedAt >= policy.storedPasswordMs', 'false', `${ANN}, daysPass 31`],
    ['guesses end a stored password', 'mark.guesses < policy.storedPasswordGuesses', 'true',
      `add BOB, add CY, add PATTERN, ${ANN}, tryAll outage`, { guesses: 3 }],
  ),
];
