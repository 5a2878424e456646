import { formatMessage, type CodedMessage, type MessageId } from './message-ids.js';

/** A failure that the user can act on. The command line prints it as one message, with no stack trace. */
export class FanoutError extends Error {
  /** Its row in docs/messages, if it has one. `message` then begins with it. */
  readonly id: MessageId | undefined;
  /** The message without its id. */
  readonly text: string;
  /** What to do about it. */
  readonly mend: string | undefined;
  /** The setting at fault, by the name that a form gives it. */
  field: string | undefined;

  constructor(message: CodedMessage | string, options: { readonly mend?: string; readonly cause?: unknown } = {}) {
    const isCoded = typeof message !== 'string';
    super(
      isCoded ? formatMessage(message) : message,
      options.cause === undefined ? undefined : { cause: options.cause },
    );
    this.id = isCoded ? message.id : undefined;
    this.text = isCoded ? message.text : message;
    this.name = new.target.name;
    this.mend = options.mend;
  }

  /** Names the setting at fault, unless a check that was closer to the fault has. */
  inField(field: string): this {
    this.field ??= field;
    return this;
  }
}

/** A command was called wrongly: exit status 2. */
export class UsageError extends FanoutError {}

export function messageOf(error: unknown): string {
  // A connection that tried several addresses fails with an empty message of its own.
  if (error instanceof AggregateError && error.message === '') return error.errors.map(messageOf).join('; ');
  return error instanceof Error ? error.message : String(error);
}

/** The `code` that Node and most libraries put on an error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Shows control and direction characters as escapes, so that outside text cannot steer a terminal or forge a line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
