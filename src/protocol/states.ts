export type Side = 'dialer' | 'acceptor';
export type State = 'idle' | 'greeting' | 'open' | 'draining' | 'closed';

/** What a frame means to the state machine. 'other' is a request, a reply, a TRUST, or a type that a later version adds. */
export type StateInput = 'hello' | 'welcome' | 'goAway' | 'error' | 'other';

interface Transition {
  /** The only side that may make this move, if there is one. */
  readonly by?: Side;
  readonly to: State;
}

// Both sides run every frame, sent or received, through this one table. What it lacks is not allowed.
const TRANSITIONS: Readonly<Record<State, Partial<Record<StateInput, Transition>>>> = {
  idle: { hello: { by: 'dialer', to: 'greeting' }, error: { to: 'closed' } },
  greeting: { welcome: { by: 'acceptor', to: 'open' }, error: { to: 'closed' } },
  open: { other: { to: 'open' }, goAway: { to: 'draining' }, error: { to: 'closed' } },
  draining: { other: { to: 'draining' }, goAway: { to: 'draining' }, error: { to: 'closed' } },
  closed: {},
};

export function nextState(state: State, move: StateInput, sender: Side): State | undefined {
  const transition = TRANSITIONS[state][move];
  return transition && (transition.by ?? sender) === sender ? transition.to : undefined;
}

export function moveOf(type: string | undefined): StateInput {
  return type === 'hello' || type === 'welcome' || type === 'goAway' || type === 'error' ? type : 'other';
}
