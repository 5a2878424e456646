import { enrolmentRequestSchema, type EnrolmentRequest } from '../../admin/enrolment/messages.js';
import { enrol } from '../../admin/enrolment/enrolment.js';
import { WebError, type WebContext, type RouteOptions } from '../request/context.js';
import { refuseBrowsers } from '../request/guards.js';

export async function answerEnrolment(c: WebContext, options: RouteOptions): Promise<Response> {
  refuseBrowsers(c);
  return c.json(await enrol(options, requestIn(c.var.body), c.var.address));
}

function requestIn(body: string): EnrolmentRequest {
  try {
    return enrolmentRequestSchema.parse(JSON.parse(body));
  } catch {
    // A parser's own message would quote the body, with its password.
    throw new WebError(400, 'That is not an enrolment request.', 'Use "fanout setcert".');
  }
}
