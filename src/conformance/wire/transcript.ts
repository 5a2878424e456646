import { systemClock } from '../../support/time.js';

/** `KEY` is the one that the connection was greeted with, or is to be. */
export type KeyName = 'KEY' | 'session' | 'clear' | 'other';

export interface TranscriptLine {
  /** Since the case began. */
  readonly ms: number;
  /** Numbers the case's connections from 1. A note about none has 0. */
  readonly connection: number;
  readonly way: 'sent' | 'received' | 'note';
  readonly text: string;
  /** For a frame, the key that it was under. */
  readonly key?: KeyName | undefined;
}

/** A breach of a rule about what an end sends. It is noted in passing, and only the case for that rule fails on it. */
export interface NotedBreach {
  readonly rule: string;
  readonly what: string;
}

const FIRST_LINES = 12;
const LAST_LINES = 28;

/** The decoded exchange of one case. Of a long one it keeps the start and the end. */
export class CaseTranscript {
  readonly breaches: NotedBreach[] = [];
  readonly #start = systemClock.monotonic();
  readonly #connections = new Map<object, number>();
  #lines: TranscriptLine[] = [];
  #dropped = 0;

  add(link: object | undefined, way: TranscriptLine['way'], text: string, key?: KeyName): void {
    if (link && !this.#connections.has(link)) this.#connections.set(link, this.#connections.size + 1);
    const connection = (link && this.#connections.get(link)) ?? 0;
    this.#lines.push({ ms: Math.round(systemClock.monotonic() - this.#start), connection, way, text, key });
    if (this.#lines.length > FIRST_LINES + LAST_LINES) {
      this.#lines.splice(FIRST_LINES, 1);
      this.#dropped++;
    }
  }

  clear(): void {
    this.#lines = [];
    this.#dropped = 0;
    this.#connections.clear();
  }

  get lines(): TranscriptLine[] {
    const ms = this.#lines[FIRST_LINES - 1]?.ms ?? 0;
    const gap: TranscriptLine = { ms, connection: 0, way: 'note', text: `${this.#dropped} lines are left out` };
    return this.#dropped === 0 ? [...this.#lines] : this.#lines.toSpliced(FIRST_LINES, 0, gap);
  }
}
