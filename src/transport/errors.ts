import type { Failure } from '../protocol/connection.js';
import type { ErrorName } from '../protocol/errors.js';
import type { Reply } from '../protocol/messages.js';
import { FanoutError } from '../support/errors.js';

/** No connection was opened. If the greeting was refused, `failure` has the ERROR frame. */
export class DialError extends FanoutError {
  constructor(
    message: string,
    readonly reason: 'unreachable' | 'timeout' | 'certificate' | 'greeting',
    readonly failure?: Failure,
  ) {
    super(message);
  }
}

/** A request got no answer of its own type. */
export class RequestError extends FanoutError {
  constructor(
    message: string,
    /** 'refused' is a REFUSAL from the other end, with its `code`. 'busy' is our own queue being full. */
    readonly reason: 'refused' | 'timeout' | 'closed' | 'busy',
    /** With 'none', the request certainly did nothing, and even a password change may be sent elsewhere. */
    readonly effect: 'none' | 'unknown',
    readonly code?: ErrorName,
    /** After a time-out: the reply if it still comes, or a rejection as for the request itself. It may never settle. */
    readonly lateReply?: Promise<Reply>,
  ) {
    super(message);
  }
}
