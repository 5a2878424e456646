import type { Trawl } from '../../model/trawls.js';
import { liveCores } from '../../store/presence.js';
import type { AuditedChanges } from '../audit/changes.js';

export class TrawlAdmin {
  constructor(private readonly changes: AuditedChanges) {}

  /** The latest first. */
  list(): Promise<Trawl[]> {
    return this.changes.model.trawls.list();
  }

  get(id: number): Promise<Trawl> {
    return this.changes.model.trawls.get(id);
  }

  /** A Trawl, or an approval, takes effect only when a core is running. */
  async coreIsRunning(): Promise<boolean> {
    return (await liveCores(this.changes.model.store)).length > 0;
  }

  start(): Promise<Trawl> {
    return this.changes.make(async (model, record) => {
      const trawl = await model.trawls.request(this.changes.actor.name);
      record('FOW120I', `Asked for Trawl ${trawl.id}`);
      return trawl;
    });
  }

  approve(id: number): Promise<Trawl> {
    return this.changes.make(async (model, record) => {
      const trawl = await model.trawls.approve(id);
      record('FOW121I', `Approved the ${trawl.waiting} deletions of Trawl ${id}`);
      return trawl;
    });
  }

  reject(id: number): Promise<Trawl> {
    return this.changes.make(async (model, record) => {
      const trawl = await model.trawls.decline(id);
      record('FOW122I', `Rejected the ${trawl.waiting} deletions of Trawl ${id}`);
      return trawl;
    });
  }
}

/** Whether a core still has work to do on it. */
export function isUnderWay({ state }: Trawl): boolean {
  return state === 'requested' || state === 'running' || state === 'approved';
}

export function trawlState({ state, phase }: Trawl): string {
  if (state === 'running' && phase) return `running: ${phase}`;
  if (state === 'waiting') return 'needs approval';
  return state === 'declined' ? 'rejected' : state;
}
