// What is drawn, and how often. There are few names, so that most steps meet a name that is or was somebody else's.
import fc from 'fast-check';
import { DEFAULT_SETUP, GROUP_NAMES, MODEL, USER_NAMES, type Setup, type Step } from './history.js';

const weighted = <T>(...choices: [weight: number, value: T][]) =>
  fc.oneof(...choices.map(([weight, value]) => ({ weight, arbitrary: fc.constant(value) })));
const oneIn = (odds: number) => weighted([odds - 1, false], [1, true]);

const user = weighted([10, 'ANN'], [8, 'BOB'], [3, 'CY']);
const userOrModel = fc.oneof({ weight: 14, arbitrary: user }, { weight: 1, arbitrary: fc.constant(MODEL) });
const group = weighted([2, GROUP_NAMES[0]], [1, GROUP_NAMES[1]]);
const anyName = fc.oneof({ weight: 3, arbitrary: user }, { weight: 1, arbitrary: group });
const member = fc.oneof({ weight: 5, arbitrary: user }, { weight: 1, arbitrary: fc.constant('Z-') });
const rarely = weighted<string | undefined>([14, undefined], [1, USER_NAMES[0]], [1, USER_NAMES[1]]);

export const setups: fc.Arbitrary<Setup> = fc
  .record({
    receiver: oneIn(6).map((none) => !none),
    adopt: weighted([5, 'FIRST'], [3, 'ALWAYS'], [1, 'NEVER']),
    pendingDays: weighted([3, 30], [2, 0]),
    guard: oneIn(5),
    replicate: oneIn(3),
    phrases: oneIn(3),
    directoryInBackup: oneIn(3),
    passwordDays: weighted([5, 0], [1, 10]),
    guesses: weighted([5, DEFAULT_SETUP.guesses], [1, 3]),
    included: rarely,
    unmanaged: rarely,
  })
  .map((setup) => ({ ...setup, included: setup.included === setup.unmanaged ? undefined : setup.included }) as Setup);

function step(weight: number, kind: Step[0], ...operands: fc.Arbitrary<unknown>[]) {
  const given = fc.tuple(...operands).map((values) => values.filter((value) => value !== undefined));
  return { weight, arbitrary: given.map((values) => [kind, ...values] as Step) };
}

const insert = (weight: number) =>
  step(
    weight,
    'insert',
    user,
    weighted([2, 'blank'], [2, 'namesake'], [1, 'stranger']),
    weighted([5, undefined], [1, 'AUDIT'], [1, 'READALL']),
  );
const insertRole = (weight: number) => step(weight, 'insertRole', group, fc.option(member, { nil: undefined }));

/** What a site has before its Receiver first runs. */
export const openingSteps = fc.oneof(
  step(9, 'add', userOrModel),
  step(3, 'add', group),
  step(3, 'join', user, group),
  insert(5),
  insertRole(2),
  step(2, 'logon', userOrModel),
);

/** A step that does not apply is passed over, so those which seldom apply weigh more. */
export const steps = fc.oneof(
  step(12, 'add', userOrModel),
  step(4, 'add', group),
  step(5, 'delete', anyName),
  step(4, 'reuse', anyName),
  step(14, 'rename', userOrModel, userOrModel),
  step(4, 'rename', group, group),
  step(8, 'swap', user, user),
  step(2, 'swap', group, group),
  step(4, 'disable', user),
  step(10, 'enable', user),
  step(5, 'leave', anyName),
  step(12, 'rejoin', anyName),
  step(8, 'join', user, group),
  step(6, 'quit', user, group),
  step(7, 'newPassword', user, fc.constantFrom('logon', 'api', 'reset', 'directory')),
  insert(9),
  insertRole(3),
  step(5, 'addMember', group, member),
  step(5, 'promote', user),
  step(4, 'demote', user),
  step(3, 'suspend', user),
  step(10, 'unsuspend', user),
  step(5, 'setPassword', user),
  step(2, 'erase', user),
  step(14, 'adopt', anyName),
  step(6, 'refuse', anyName),
  step(3, 'release', anyName),
  step(12, 'endPending', anyName),
  step(8, 'approveDeletions'),
  step(2, 'fullSync'),
  step(4, 'receiverDown'),
  step(8, 'receiverUp'),
  step(1, 'pollsStop'),
  step(8, 'pollsResume'),
  step(1, 'coreDown'),
  step(16, 'coreUp'),
  step(1, 'restartGateway'),
  step(
    3,
    'park',
    fc.constantFrom(
      ...['addUser', 'renameUser', 'disableUser', 'enableUser', 'deletePendingUser', 'deleteUser'],
      ...['replicatePassword', 'addGroup', '*'],
    ),
  ),
  step(5, 'resend'),
  step(5, 'backup'),
  step(14, 'restore', fc.constantFrom('core', 'gateway', 'both')),
  step(2, 'daysPass', fc.constantFrom(16, 31)),
  step(16, 'logon', userOrModel),
  step(5, 'tryAll', weighted([3, 'outage'], [1, 'online'])),
);
