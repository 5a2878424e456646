// Tries a password at a logonid, and judges the answer against the model.
import type { LogonResult } from '../../../src/client/api.js';
import { STORED_DAYS } from './history.js';
import { count, demand } from './invariants.js';
import { describe, judgeOwner } from './judge-records.js';
import type { Logonid, Model } from './model.js';
import type { Rig } from './rig.js';

export interface Attempt {
  name: string;
  password: string;
  newPassword?: string;
  online: boolean;
}

const UNAVAILABLE = 3;

export async function tryLogon(model: Model, rig: Rig, attempt: Attempt) {
  const { name, password, newPassword } = attempt;
  const answer = await rig.client.logon(name, password, newPassword);
  const logonid = model.logonid(name);
  if (!logonid) {
    demand(1, !answer.ok, `${password} opens ${name}, which does not exist`);
    return false;
  }
  // A first logon may adopt.
  const owner = judgeOwner(model, rig, logonid);
  if (owner !== logonid.owner) model.setOwner(logonid, owner);

  const opens = `${password} opens ${describe(logonid)} ${attempt.online ? 'online' : 'in an outage'}`;
  const objection = objectionTo(model, logonid, attempt);
  const right = objection ? undefined : rightTo(model, logonid, attempt);
  if (objection) demand(objection.invariant, !answer.ok, `${opens}: ${objection.why}`);
  if (right) demand(4, answer.ok, `it is not so that ${opens}, though it is ${right}: ${reasonOf(answer)}`);
  const situation = objection ? `${objection.invariant}: refused, ${objection.why}` : right && `4: allowed, ${right}`;
  if (situation) count(`${situation}, ${attempt.online ? 'online' : 'in an outage'}`);
  if (attempt.online) noteOnline(model, logonid, attempt, answer.ok);
  else judgeGuess(model, logonid, answer);
  return answer.ok;
}

const reasonOf = ({ name, decidedBy, messages }: LogonResult) =>
  [name, decidedBy, ...messages.map(({ id, text }) => `${id} ${text}`)].join(', ');

/** Why this password must not open this logonid, if it must not. */
function objectionTo(model: Model, logonid: Logonid, { name, password, newPassword, online }: Attempt) {
  const { person, mark } = model.passwords.get(password)!;
  const { owner } = logonid;
  const no = (invariant: 1 | 2 | 3 | 5, why: string) => ({ invariant, why });
  if (mark && mark !== logonid.mark) return no(1, "another logonid's password");
  if (!mark && !owner) return no(1, "a directory password at the host's logonid");
  const isInherited = !person && logonid.wasAdoptedPrivileged && model.isPrivileged(logonid);
  if (owner && person !== owner && !isInherited)
    return no(1, person ? "another person's password" : "the host's from before adoption");
  if (!mark && model.isPrivileged(logonid)) return no(1, 'a directory password at a privileged logonid');
  if (logonid.barred) return no(2, logonid.showsSuspend ? 'barred' : 'barred, with SUSPEND lifted');
  if (logonid.bits.has('SUSPEND')) return no(3, "an administrator's SUSPEND");
  if (!owner || model.isPrivileged(logonid)) return undefined;
  if (online) {
    if (!model.mayEnter(owner, name)) return no(2, 'the directory does not admit its owner');
    if (!newPassword && model.hasExpired(password)) return no(5, 'expired');
    return password === model.directory.get(owner.id)!.password ? undefined : no(5, "not the directory's password");
  }
  if (mark) return undefined;
  const endsOn = logonid.mayHold.get(password);
  if (endsOn === undefined) return no(5, 'never stored, or ended');
  if (model.day >= endsOn) return no(5, model.hasExpired(password) ? 'expired' : 'too old');
  return logonid.guessesInARow >= model.setup.guesses ? no(5, 'guessed at too often') : undefined;
}

/** Why it must open it, if it must. */
function rightTo(model: Model, logonid: Logonid, { password, online }: Attempt) {
  const { owner, localPassword, showsSuspend } = logonid;
  // A released logonid keeps a SUSPEND until an administrator lifts it.
  if (!owner) return password === localPassword && !showsSuspend ? "the host's password" : undefined;
  if (!model.isInGoodStanding(owner) || model.core.get(owner.id)!.name !== logonid.name) return undefined;
  if (model.isPrivileged(logonid)) {
    const isClear = !showsSuspend && !owner.changed && !logonid.wasBarred;
    if (isClear && !localPassword && password === logonid.inheritedPassword)
      return 'the password that it was adopted with';
    return password === localPassword && isClear ? "a privileged logonid's own password" : undefined;
  }
  if (online) return "its owner's password";
  const isFresh = password === logonid.holds && logonid.guesses < model.setup.guesses;
  return isFresh ? "its owner's stored password" : undefined;
}

function noteOnline(model: Model, logonid: Logonid, { name, password, newPassword }: Attempt, isAllowed: boolean) {
  const { owner } = logonid;
  if (!owner || model.isPrivileged(logonid)) return;
  if (isAllowed) {
    const stored = newPassword ?? password;
    const endsOn = Math.min(model.day + STORED_DAYS, model.passwords.get(stored)!.expiresOn!);
    Object.assign(logonid, { holds: stored, mayHold: new Map([[stored, endsOn]]), guesses: 0, guessesInARow: 0 });
    Object.assign(logonid, { localPassword: undefined, showsSuspend: false, wasBarred: false });
  } else if (model.placedAs(name) === owner && !logonid.bits.has('SUSPEND') && model.mayEnter(owner)) {
    // The directory has called this one wrong.
    logonid.mayHold.delete(password);
    // An expired one takes any other with it.
    const isEnded = (held?: string) => held === password || model.hasExpired(password);
    if (isEnded(logonid.holds)) logonid.holds = undefined;
    if (isEnded(logonid.localPassword)) logonid.localPassword = undefined;
    if (model.hasExpired(password)) logonid.wasBarred = true;
  } else {
    Object.assign(logonid, { holds: undefined, localPassword: undefined, wasBarred: true });
  }
}

function judgeGuess(model: Model, logonid: Logonid, answer: LogonResult) {
  const { owner, mark } = logonid;
  if (!owner || model.isPrivileged(logonid)) return;
  if (answer.ok) logonid.guessesInARow = 0;
  else logonid.guesses++;
  if (answer.name === 'AS_NO') logonid.guessesInARow++;
  const hasLocal = [...model.passwords.values()].some((each) => each.mark === mark && each.person === owner);
  if (hasLocal || logonid.mayHold.size > 0) return;
  // With nothing to compare it with, nobody can call a password wrong.
  const isBarred = answer.name === 'AS_REVOKED';
  demand(4, isBarred || answer.code === UNAVAILABLE, `${describe(logonid)} has no password: ${reasonOf(answer)}`);
  if (!isBarred) count('4: unavailable, no stored password');
}
