import { isDeepStrictEqual } from 'node:util';
import type { MemberNotice } from '../../datasets/notices.js';
import type { SyslogSettings } from '../../support/logs/settings.js';
import type { MessageId } from '../../support/message-ids.js';
import {
  DEFAULT_SETTINGS,
  ZOSMF_DEFAULTS,
  type PreviousKey,
  type MemberSettings,
  type RadiusClientSettings,
  type ZosmfSettings,
} from '../settings.js';
import { StatementError } from './words.js';

export type Mutable<T> = { -readonly [K in keyof T]: T[K] };

export interface MemberPosition {
  readonly line: number;
  readonly column: number;
}

export interface WrittenStatement {
  readonly keyword: string;
  readonly place: MemberPosition;
  /** Its operands in upper case, to tell it from others with its keyword. They may be secret. */
  readonly words: readonly string[];
}

/** A statement that does not do what it says. */
export interface IdleStatement {
  readonly id: MessageId;
  /** Undefined if another notice says it all. */
  readonly text: string | undefined;
  readonly place: MemberPosition | undefined;
  /** The first words of the lines of the canonical form that are not in force. */
  readonly hides?: string | undefined;
}

export interface PeerDraft {
  readonly place: MemberPosition;
  readonly addresses: Set<string>;
  readonly revoked: Set<string>;
  key?: Buffer;
  previousKey?: PreviousKey;
  maxConnections?: number;
}

export type RadiusClientDraft = Pick<PeerDraft, 'place' | 'addresses' | 'revoked'> &
  Partial<Mutable<Omit<RadiusClientSettings, 'addresses' | 'revoked'>>>;

/** The vendor's id for a statement that is wrong. */
export const BAD_STATEMENT = 'CFGP001E';

/** What the statements of a member have said so far. */
export class MemberDraft {
  readonly settings: Mutable<MemberSettings> = { ...DEFAULT_SETTINGS };
  /** For each INCLUDE and EXCLUDE keyword, its masks and where each first stood. */
  readonly masks = new Map<string, Map<string, MemberPosition>>();
  readonly peers = new Map<string, PeerDraft>();
  readonly radiusClients = new Map<string, RadiusClientDraft>();
  readonly zosmf: Partial<Mutable<ZosmfSettings>> & Mutable<typeof ZOSMF_DEFAULTS> = { ...ZOSMF_DEFAULTS };
  readonly syslog: Partial<Mutable<SyslogSettings>> = {};
  readonly notices: MemberNotice[] = [];
  readonly written: WrittenStatement[] = [];
  readonly idle: IdleStatement[] = [];
  /** Where each keyword first stood, even in a statement that was wrong. */
  readonly places = new Map<string, MemberPosition>();
  /** Of the statement that is being read. */
  place: MemberPosition = { line: 0, column: 0 };
  readonly #said = new Map<string, { value: unknown; line: number }>();

  constructor(readonly member: string) {}

  note(id: MessageId, text: string, place?: MemberPosition): void {
    this.notices.push({ id, member: this.member, ...place, text });
  }

  /** A place in the statement that is being read. */
  at(column: number): MemberPosition {
    return { line: this.place.line, column };
  }

  /**
   * Records what was said of `subject`, and tells whether that is new. The order of statements has no meaning, so a
   * later one cannot overrule an earlier one: to say something else is an error.
   */
  once(subject: string, value: unknown): boolean {
    const earlier = this.#said.get(subject);
    if (!earlier) this.#said.set(subject, { value, line: this.place.line });
    else if (!isDeepStrictEqual(earlier.value, value)) {
      throw new StatementError(`${subject} has another value in line ${earlier.line}: keep one.`, this.place.column);
    }
    return !earlier;
  }

  /** The value of a statement that a member has at most one of. */
  only<T>(keyword: string, value: T): T {
    this.once(keyword, value);
    return value;
  }
}
