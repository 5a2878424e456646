// What the suite can see on a connection, and how it is shown to people. Passwords and keys are never shown.
import { printable } from '../../support/errors.js';
import type { WireValue, WireValues } from './fields.js';
import { ERROR_NAMES, RETURN_NAMES, type ReceivedFields, type MessageName } from './messages.js';

export interface ObservedFrame {
  readonly kind: 'frame';
  /** Undefined for a type that the spec does not list. */
  readonly name: MessageName | undefined;
  readonly type: number;
  readonly id: number;
  readonly sequence: number;
  readonly fields: ReceivedFields;
}

export type ObservedEnding =
  | { readonly kind: 'closed' }
  | { readonly kind: 'reset' }
  | { readonly kind: 'tls-failure'; readonly why: string }
  | { readonly kind: 'no-connection'; readonly why: string; readonly late?: boolean }
  | { readonly kind: 'not-a-frame'; readonly why: string; readonly rule: string };

export type Observation = ObservedFrame | ObservedEnding | { readonly kind: 'time-out'; readonly ms: number };

export const SECRET_FIELDS = ['password', 'newPassword', 'adminPassword', 'sessionKey'];

const MAX_SHOWN_CHARACTERS = 90;
const MAX_SHOWN_ITEMS = 3;

export function isFrame(seen: Observation): seen is ObservedFrame;
export function isFrame<Name extends MessageName>(
  seen: Observation,
  name: Name,
): seen is ObservedFrame & { name: Name };
export function isFrame(seen: Observation, name?: MessageName): boolean {
  return seen.kind === 'frame' && (name === undefined || seen.name === name);
}

/** Whether the other end has hung up, in whatever way. */
export function isHangUp(seen: Observation): boolean {
  return seen.kind === 'closed' || seen.kind === 'reset' || seen.kind === 'tls-failure';
}

export function describe(seen: Observation): string {
  switch (seen.kind) {
    case 'frame':
      return describeMessage(seen.name ?? seen.type, seen.id, seen.fields as WireValues);
    case 'closed':
      return 'a clean close';
    case 'reset':
      return 'a reset';
    case 'tls-failure':
      return `a TLS failure (${seen.why})`;
    case 'no-connection':
      return `no connection (${seen.why})`;
    case 'not-a-frame':
      return `no readable frame, but ${seen.why}`;
    case 'time-out':
      return `nothing, for ${seconds(seen.ms)}`;
  }
}

export function describeMessage(type: MessageName | number, id: number, values: WireValues | Buffer): string {
  const name = typeof type === 'number' ? `type X'${type.toString(16).toUpperCase().padStart(4, '0')}'` : type;
  const fields = Buffer.isBuffer(values) ? `(${values.length} bytes of fields)` : describeValues(values, name);
  return [name, id === 0 ? '' : `#${id}`, fields].filter(Boolean).join(' ');
}

export function describeCode(code: number): string {
  return RETURN_NAMES[code] === undefined ? String(code) : `${code} (AS_${RETURN_NAMES[code]})`;
}

export function seconds(ms: number): string {
  return `${Number((ms / 1000).toFixed(1))} s`;
}

function describeValues(values: WireValues, message: string): string {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${describeField(message, name, value as WireValue | WireValue[])}`)
    .join(' ');
}

function describeField(message: string, name: string, value: WireValue | WireValue[]): string {
  if (Array.isArray(value)) {
    const more = value.length > MAX_SHOWN_ITEMS ? [`… ${value.length} in all`] : [];
    return `[${[...value.slice(0, MAX_SHOWN_ITEMS).map((item) => describeField(message, name, item)), ...more].join(', ')}]`;
  }
  if (SECRET_FIELDS.includes(name)) return (value as string | Buffer).length === 0 ? '""' : '<hidden>';
  if (Buffer.isBuffer(value)) {
    return value.length > 16 ? `<${value.length} bytes>` : `X'${value.toString('hex').toUpperCase()}'`;
  }
  if (typeof value === 'object') return `{${describeValues(value, message)}}`;
  if (typeof value === 'string') {
    return `"${printable(value.length > MAX_SHOWN_CHARACTERS ? `${value.slice(0, MAX_SHOWN_CHARACTERS)}…` : value)}"`;
  }
  if (name === 'code' && (message === 'ERROR' || message === 'REFUSAL')) {
    return ERROR_NAMES[Number(value) - 1] ?? String(value);
  }
  return name === 'code' || name === 'returnCode' ? describeCode(Number(value)) : String(value);
}
