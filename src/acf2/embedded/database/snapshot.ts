// HostSnapshot on a copy of the embedded database.
import type { HostView, StateChange } from '../../model/host.js';
import type { HostInventory, HostSnapshot, SnapshotReadOptions } from '../../model/snapshot.js';
import type { Acf2Store } from './store.js';
import { changeState, viewOf } from './view.js';

export class DatabaseSnapshot implements HostSnapshot {
  readonly view: HostView;
  protected readonly store: Acf2Store;

  constructor(
    original: Acf2Store,
    readonly serviceLogonid: string,
  ) {
    this.store = original.copy();
    this.view = viewOf(this.store);
  }

  read(_expected: Iterable<string>, { onProgress }: SnapshotReadOptions): Promise<HostInventory> {
    const logonids = this.store.logonidNames();
    onProgress?.(logonids.length, logonids.length);
    const roles = this.store.roleNames();
    return Promise.resolve({
      logonids,
      listProblem: undefined,
      roles,
      hasAllRoles: true,
      problemWith: () => undefined,
    });
  }

  changeState(changes: readonly StateChange[]): Promise<void> {
    return this.store.connection.write(() => {
      for (const change of changes) changeState(this.store, change);
    });
  }

  close(): void {
    this.store.connection.close();
  }
}
