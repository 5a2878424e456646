// The values that differ between two sites or two runs, and so are recorded as variables.
import type { Message } from '../../protocol/messages.js';
import type { Leaf } from '../fixture/walk.js';

export interface Volatile {
  /** Its variables are this name and a number. */
  readonly family: string;
  /** Whether an equal value later is the same thing, and so the same variable. */
  readonly recurs: boolean;
}

const BY_NAME: Readonly<Record<string, Volatile>> = {
  lease: { family: 'lease', recurs: true },
  journal: { family: 'journal', recurs: true },
  cursor: { family: 'cursor', recurs: true },
  receiver: { family: 'receiver', recurs: true },
  passwordStamp: { family: 'stamp', recurs: true },
  recentChange: { family: 'change', recurs: true },
  expiresIn: { family: 'seconds', recurs: false },
  pending: { family: 'pending', recurs: false },
};

const OBJECT: Volatile = { family: 'object', recurs: true };

const CERTIFICATE: Volatile = { family: 'certificate', recurs: true };

const BY_PATH: Readonly<Record<string, Volatile>> = {
  'events.events.id': { family: 'event', recurs: true },
  'putResults.results.id': { family: 'event', recurs: true },
  'events.events.object': OBJECT,
  'putAdoptions.held.object': OBJECT,
  'verdict.object': OBJECT,
  'result.object': OBJECT,
  'value.object': OBJECT,
  'page.object': OBJECT,
  'trust.authority': CERTIFICATE,
  'trust.previous': CERTIFICATE,
  'trust.link': CERTIFICATE,
  'trust.signature': { family: 'signature', recurs: true },
};

/** `counterpart` is the request of a reply, or the reply to a request. */
export function volatileOf({ name, path, value }: Leaf, counterpart: Message | undefined): Volatile | undefined {
  // Zero has a meaning of its own: the password has expired, or the journal is drained.
  if (value === 0 || value === '') return undefined;
  if (path === 'events.events.id' && counterpart?.type === 'getPopulation') return { family: 'row', recurs: false };
  if (path === 'value.value' && counterpart?.type === 'renewCertificate') return CERTIFICATE;
  return BY_PATH[path] ?? BY_NAME[name];
}

/** Fields of sentences for people. */
export function isProse({ name }: Leaf): boolean {
  return name === 'text' || name === 'reason';
}

/** What varies inside a sentence. Each group's name is a family. */
export const VOLATILE_WORDS = new RegExp(
  [
    /(?<date>\b\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?Z?)?|\b\d\d\/\d\d\/\d{2,4}\b)/,
    /(?<address>\b\d{1,3}(?:\.\d{1,3}){3}(?::\d{1,5})?\b|(?<![\w:])\[?(?:[\dA-Fa-f]{1,4}:){0,7}[\dA-Fa-f]{0,4}::[\dA-Fa-f:]*[\dA-Fa-f](?:\]:\d{1,5})?)/,
    /(?<time>\b\d\d:\d\d(?::\d\d)?\b|\b\d{1,12}(?= (?:ms|seconds?|days?|DAYS?)\b))/,
    /(?<serial>\b[\dA-Fa-f]{8}(?:-?[\dA-Fa-f]{4}){2}[\dA-Fa-f-]*\b)/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);
