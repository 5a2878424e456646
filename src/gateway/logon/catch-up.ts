// Once the security database can be written again, gives it what logons could only make a note of.
import type { HostView, StateChange } from '../../acf2/model/host.js';
import { claimAtLogon, concernsDirectory } from '../ownership/logon-claim.js';
import type { LogonContext } from './context.js';
import { reportClaim } from './identify.js';
import type { UnwrittenKind } from './unwritten-changes.js';

/** Rejects at the first write that fails. What is left stays noted. */
export async function catchUp(context: LogonContext): Promise<void> {
  const { host, unwritten, log } = context;
  const hadNotes = unwritten.size > 0 || unwritten.hasLostNotes;
  await eachNote(context, 'adoption', adopt);
  await eachNote(context, 'password', eraseStale);
  if (unwritten.hasLostNotes) {
    await host.changeState((view) => ({ state: endOfEveryStoredPassword(view) }));
    unwritten.hasLostNotes = false;
    const text = 'It is not known which stored passwords were replaced while the disk was full, so all have been ended';
    log.warn({ id: 'FOG082W' }, `${text}. Each user's next logon stores one again`);
  }
  unwritten.prepare();
  if (hadNotes) log.info({ id: 'FOG081I' }, 'ACF2 has been given the changes that it could not take before');
}

/** In the logonid's queue, since a logon may be dealing with the same note. */
async function eachNote(
  context: LogonContext,
  kind: UnwrittenKind,
  write: (context: LogonContext, logonid: string, owner: string) => Promise<void>,
): Promise<void> {
  const { queues, unwritten } = context;
  for (const logonid of unwritten.list(kind)) {
    const queue = queues.join(logonid);
    try {
      await queue.run(async () => {
        const owner = unwritten.ownerIn(kind, logonid);
        if (owner !== undefined) await write(context, logonid, owner);
        unwritten.remove(kind, logonid);
      });
    } finally {
      queues.leave(logonid, queue);
    }
  }
}

async function adopt(context: LogonContext, logonid: string, owner: string): Promise<void> {
  const user = { object: owner || undefined };
  const claim = await context.host.changeState((view) => claimAtLogon(context.policy().ownership, view, logonid, user));
  reportClaim(context, logonid, user.object, claim);
}

/** A password that ACF2 itself judges by, as after a promotion, is not the directory's to erase. */
async function eraseStale({ host, policy }: LogonContext, noted: string, owner: string): Promise<void> {
  for (const logonid of new Set([noted, host.view.linkOf(owner)?.name ?? noted])) {
    const state = host.entryState(logonid);
    const isJudged = state.link !== undefined && concernsDirectory(policy().ownership, host.view, logonid, state);
    if (isJudged || state.passwordOrigin?.directory) await host.erasePassword(logonid);
  }
}

function endOfEveryStoredPassword(view: HostView): StateChange[] {
  return [...view.links('', Number.MAX_SAFE_INTEGER), ...view.keptLinks()]
    .filter(({ kind }) => kind === 'logonid')
    .map(({ name: logonid }) => ({ kind: 'endStoredPassword', logonid }));
}
