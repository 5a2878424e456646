// One audit entry for each request of a peer. Fields are picked by name, so that no password can slip in.
import type { Reply, Request } from '../../protocol/messages.js';
import { returnCodeName } from '../../protocol/return-codes.js';
import type { Log } from '../../support/log.js';
import type { MessageId } from '../../support/message-ids.js';
import type { ConnectedPeer } from '../../transport/session.js';
import { DENIALS_WITH_REASONS } from '../logon/replies.js';

/** The requests that a gateway serves, with the id and text of their entries. The AUDA ids are the vendor's. */
export const SERVED = {
  resetPassword: ['AUDA001I', 'Reset password'],
  checkPassword: ['AUDA003I', 'Check password'],
  changePassword: ['AUDA004I', 'Change password'],
  getContext: ['AUDA005I', 'Get context'],
  listEquivalences: ['AUDA006I', 'List equivalences'],
  groupMembers: ['AUDA007I', 'Group members'],
  securityEquals: ['AUDA008I', 'Test equivalence'],
  rights: ['AUDA009I', 'Rights'],
  readAttribute: ['AUDA010I', 'Read attribute'],
  logon: ['FOG030I', 'System entry'],
  includeExclude: ['FOG031I', 'Include/Exclude test'],
} as const;

export type ServedRequest = Extract<Request, { type: keyof typeof SERVED }>;
export type ServedReply = Extract<Reply, { type: 'result' | 'verdict' | 'value' | 'page' | 'entry' | 'refusal' }>;

/** Who asks, for a logon at the gateway's machine that comes by no connection. */
export const CONSOLE_PEER = { name: 'CONSOLE', address: 'local' };

/** A text field can fill a frame, and a peer must not be able to fill the disk at that rate. */
const MAX_TEXT_LENGTH = 512;

export function isServed(request: Request): request is ServedRequest {
  return request.type in SERVED;
}

export function resultName(reply: ServedReply): string {
  return reply.type === 'refusal' ? 'REFUSED' : returnCodeName(reply.code);
}

/** The caller waits for `audit.written()` before it answers. */
export function auditRequest(
  audit: Log,
  peer: Pick<ConnectedPeer, 'name' | 'address'>,
  request: ServedRequest,
  reply: ServedReply,
  elapsedMs: number,
): void {
  const [id, text] = SERVED[request.type];
  const entry: { id: MessageId; [name: string]: unknown } = {
    id,
    peer: peer.name,
    address: peer.address,
    subject: subjectOf(request).slice(0, MAX_TEXT_LENGTH),
    result: resultName(reply),
    ms: Math.round(elapsedMs),
  };
  if (reply.type === 'entry') {
    entry.decidedBy = reply.decidedBy;
    const [message] = reply.messages;
    if (message) entry.message = message.id;
    // Not the text of any other: a site's exit sees the password, and could quote it.
    if (message && DENIALS_WITH_REASONS.includes(message.id)) entry.reason = message.text;
  } else if (reply.type === 'result' && reply.uncertain) entry.uncertain = true;
  else if ((reply.type === 'verdict' || reply.type === 'result') && reply.object !== undefined && reply.reason)
    entry.reason = reply.reason.slice(0, MAX_TEXT_LENGTH);
  if (request.type === 'resetPassword') entry.admin = request.admin;
  else if (request.type === 'securityEquals' || request.type === 'rights') {
    entry.object = request.object.slice(0, MAX_TEXT_LENGTH);
  } else if (request.type === 'logon' && request.newPassword !== undefined) entry.change = true;
  audit.info(entry, text);
}

function subjectOf(request: ServedRequest): string {
  if (request.type === 'groupMembers') return request.group;
  if (request.type === 'readAttribute') return request.object;
  return request.type === 'rights' ? request.trustee : request.user;
}
