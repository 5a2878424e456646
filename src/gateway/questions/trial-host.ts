// A host for a logon that is only tried. It reads the real one, and keeps each write about its one logonid to itself.
import { BAR_OF } from '../../acf2/model/host.js';
import type { EntryRequest, EntryState, HostView, LogonHost, StateChange } from '../../acf2/model/host.js';
import type { UnwrittenNotes } from '../logon/unwritten-changes.js';

export interface TrialHost extends LogonHost {
  /** Set once the logon has come to ACF2's own check of a password. */
  localCheck?: EntryRequest;
}

const nothing = (): Promise<undefined> => Promise.resolve(undefined);
const no = (): Promise<boolean> => Promise.resolve(false);

/** Each method is named, so that one which is added to LogonHost cannot reach the real host unseen. */
export function trialHost(real: LogonHost, logonid: string): TrialHost {
  let state: EntryState = real.entryState(logonid);
  const view: HostView = {
    ...real.view,
    linkTo: (kind, name) => (kind === 'logonid' && name === logonid ? state.link : real.view.linkTo(kind, name)),
  };
  const host: TrialHost = {
    view,
    exits: () => real.exits(),
    entryState: () => state,
    entryStates: () => [],
    isFresh: () => true,
    startupWarnings: () => [],
    hashBacklog: () => real.hashBacklog(),
    lastChanges: (name, limit) => real.lastChanges(name, limit),
    foreseeEntry: (request) => real.foreseeEntry(request),
    systemEntry: (request) => Promise.resolve(real.foreseeEntry((host.localCheck = request))),
    changeState(decide) {
      const decision = decide(view);
      state = decision.state.reduce((before, change) => stateAfter(logonid, before, change), state);
      return Promise.resolve(decision);
    },
    liftGatewayBits() {
      const lifted = state.gatewayBits.map((bit) => BAR_OF[bit]);
      state = { ...state, gatewayBits: [], bars: state.bars.filter((bar) => !lifted.includes(bar)) };
      return nothing();
    },
    wantsStamp: () => false,
    admitAgain: () => false,
    isStoredPassword: no,
    erasePassword: no,
    setPasswordAside: () => Promise.resolve(nothing),
    testNewPassword: nothing,
    setGatewayBit: nothing,
    storePassword: nothing,
    storePasswordLater: nothing,
    finishHashing: nothing,
    recordViolation: nothing,
    recordAccess: () => undefined,
  };
  return host;
}

/** The same for the notes of a full disk. */
export function trialNotes(real: UnwrittenNotes): UnwrittenNotes {
  return {
    size: real.size,
    hasLostNotes: real.hasLostNotes,
    list: (kind) => real.list(kind),
    ownerIn: (kind, logonid) => real.ownerIn(kind, logonid),
    doubts: (logonid, state) => real.doubts(logonid, state),
    linkOf: (logonid, written) => real.linkOf(logonid, written),
    add: () => true,
    remove: () => undefined,
    prepare: () => undefined,
  };
}

function stateAfter(logonid: string, state: EntryState, change: StateChange): EntryState {
  switch (change.kind) {
    case 'link':
      return change.link.name === logonid ? { ...state, link: change.link } : state;
    case 'endLink':
      return change.name === logonid ? { ...state, link: undefined } : state;
    case 'bar':
      return { ...state, link: state.link && { ...state.link, bar: change.bar } };
    case 'putAdoption':
      return { ...state, adoption: change.adoption };
    default:
      return state;
  }
}
