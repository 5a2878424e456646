// Changes to the embedded directory. It is a database of its own, so each is recorded just after it has committed.
import { FanoutError } from '../../../support/errors.js';
import { silentLog } from '../../../support/log.js';
import { EmbeddedDirectory } from '../../directory/embedded/embedded-directory.js';
import type { ImportOptions, ImportReport } from '../../directory/embedded/import.js';
import type { DirectoryManager } from '../../directory/embedded/manager.js';
import { loadCoreSettings } from '../../settings/settings.js';
import type { AuditedChanges, AuditedSite } from '../audit/changes.js';

export class DirectoryAdmin {
  readonly #changes: AuditedChanges;
  readonly #directory: EmbeddedDirectory;
  readonly #manager: DirectoryManager;

  constructor({ site, changes }: AuditedSite) {
    const { directory } = loadCoreSettings(site);
    if (directory.type !== 'embedded') {
      throw new FanoutError(
        { id: 'FOW011E', text: 'This site uses an LDAP directory, not the embedded one.' },
        {
          mend: "Make the change with that directory's own tools.",
        },
      );
    }
    this.#changes = changes;
    this.#directory = new EmbeddedDirectory(site.database('directory'), directory, silentLog);
    this.#manager = this.#directory.manager;
  }

  async import(ldif: Uint8Array, options: ImportOptions & { readonly source: string }): Promise<ImportReport> {
    const report = await this.#manager.importLdif(ldif, options);
    await this.#changes.note('FOW160I', `Imported ${options.source}: ${importCounts(report)}`);
    return report;
  }

  async *export(passwords: boolean): AsyncGenerator<string> {
    await this.#changes.note('FOW161I', `Exported the directory, ${passwords ? 'with' : 'without'} password hashes`);
    yield* this.#manager.exportLdif({ passwords });
  }

  async setPassword(user: string, password: string, expired: boolean): Promise<void> {
    await this.#manager.setPassword(user, password, { expired });
    await this.#changes.note('FOW162I', `Set ${expired ? 'an expired' : 'the'} password of the directory user ${user}`);
  }

  async setDisabled(user: string, disabled: boolean): Promise<void> {
    await this.#manager.setDisabled(user, disabled);
    await this.#changes.note('FOW163I', `${disabled ? 'Disabled' : 'Enabled'} the directory user ${user}`);
  }

  async unlock(user: string): Promise<void> {
    await this.#manager.unlock(user);
    await this.#changes.note('FOW164I', `Unlocked the directory user ${user}`);
  }

  async delete(entry: string): Promise<void> {
    await this.#manager.delete(entry);
    await this.#changes.note('FOW165I', `Deleted the directory entry ${entry}`);
  }

  close(): Promise<void> {
    return this.#directory.close();
  }
}

export function importCounts({ added, modified, renamed, deleted }: ImportReport): string {
  return `${added} added, ${modified} modified, ${renamed} renamed, ${deleted} deleted`;
}
