// A history is plain data, so that one which fails can be printed, kept and run again.

/** How the site is configured. What is left out has its value in `DEFAULT_SETUP`. */
export interface Setup {
  /** With false the platform has no ASAMCONF. With true its Receiver is down until a `receiverUp`. */
  receiver: boolean;
  adopt: 'FIRST' | 'ALWAYS' | 'NEVER';
  pendingDays: number;
  /** Whether the deletion guard holds every deletion, or none. */
  guard: boolean;
  replicate: boolean;
  /** Whether the directory's passwords are phrases, which ACF2 keeps beside its passwords. */
  phrases: boolean;
  /** Whether the directory is in the core's backup, as the embedded one is, or outlives it, as LDAP does. */
  directoryInBackup: boolean;
  /** How long the directory's passwords last. 0 is for ever. */
  passwordDays: number;
  /** AUTH.STORED.GUESSES. */
  guesses: number;
  /** A name that INCLUDE statements give exactly, or that AM.USER.EXCLUDE covers. */
  included?: string;
  unmanaged?: string;
}

export const DEFAULT_SETUP: Setup = {
  receiver: true,
  adopt: 'FIRST',
  pendingDays: 30,
  guard: false,
  replicate: false,
  phrases: false,
  directoryInBackup: false,
  passwordDays: 0,
  guesses: 250,
};

export const USER_NAMES = ['ANN', 'BOB', 'CY'];
export const GROUP_NAMES = ['PAY', 'OPS'];
/** The logonid that ACF2.MODEL names. */
export const MODEL = 'PATTERN';
export const STORED_DAYS = 30;

export const isGroupName = (name: string) => GROUP_NAMES.includes(name);

/** AUDIT makes a logonid privileged. READALL only keeps it from being plain. */
export type Power = 'AUDIT' | 'READALL';
/** Whose NAME a local logonid has: nobody's, a stranger's, or that of the present or next user of its name. */
export type LocalName = 'blank' | 'stranger' | 'namesake';

/** The first word says what happens. A name is a user's or a group's, and in ACF2 a logonid's or a role's. */
export type Step =
  // In the directory.
  | ['add' | 'delete' | 'reuse' | 'leave' | 'rejoin' | 'disable' | 'enable', name: string]
  | ['rename' | 'swap', name: string, other: string]
  | ['join' | 'quit', user: string, group: string]
  | ['newPassword', user: string, by: 'logon' | 'api' | 'reset' | 'directory']
  // In ACF2, by an administrator.
  | ['insert', logonid: string, name: LocalName, power?: Power]
  | ['insertRole', role: string, member?: string]
  | ['addMember', role: string, member: string]
  | ['promote' | 'demote' | 'suspend' | 'unsuspend' | 'setPassword' | 'erase', logonid: string]
  | ['adopt' | 'refuse' | 'release', name: string]
  // At the core, by an administrator.
  | ['endPending', name: string]
  | ['approveDeletions' | 'fullSync']
  // Faults, and their ends.
  | ['receiverDown' | 'receiverUp' | 'pollsStop' | 'pollsResume' | 'coreDown' | 'coreUp' | 'restartGateway']
  | ['park', eventKind: string]
  | ['resend' | 'backup']
  | ['restore', what: 'core' | 'gateway' | 'both']
  | ['daysPass', days: number]
  // Logons: one user's own, or every password at every logonid.
  | ['logon', user: string]
  | ['tryAll', how: 'online' | 'outage'];

/** Such as "add ANN, receiverUp, daysPass 31". */
export const formatSteps = (steps: Step[]) => steps.map((step) => step.join(' ')).join(', ');

export function history(steps: string, setup: Partial<Setup> = {}): History {
  const wordsOf = (step: string) => step.split(/\s+/).map((word) => (/^\d+$/.test(word) ? Number(word) : word));
  return { setup, steps: (steps.match(/\w[^,]*/g) ?? []).map((step) => wordsOf(step.trim()) as Step) };
}

export interface History {
  setup: Partial<Setup>;
  steps: Step[];
}
