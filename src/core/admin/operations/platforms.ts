import { formatKey, parseKey } from '../../../protocol/keys.js';
import { DAY_SECONDS } from '../../../support/time.js';
import { checkField, parseOrRefuse } from '../../model/checks.js';
import type { Platform } from '../../model/platforms.js';
import { revokeAll, revokedSerials } from './certificates.js';
import type { Overview, PlatformOverview } from './overview.js';
import { describeDifferences, describeSettings, type AuditedChanges } from '../audit/changes.js';

export type PlatformSettings = Pick<Platform, 'addresses' | 'codePage' | 'replicatePasswords' | 'maxConnections'>;

/** A platform without its keys, so that it is safe to show. */
export interface PlatformView extends PlatformSettings, Pick<Platform, 'name' | 'set'> {
  /** The end of the previous key's grace period, which may have passed. */
  readonly previousKeyUntil: number | null;
}

export const DEFAULT_GRACE_SECONDS = 7 * DAY_SECONDS;

export class PlatformAdmin {
  constructor(private readonly changes: AuditedChanges) {}

  async list(): Promise<PlatformView[]> {
    return (await this.changes.model.platforms.list()).map(viewOf);
  }

  async get(name: string): Promise<PlatformView> {
    return viewOf(await this.changes.model.platforms.get(name));
  }

  /** Makes a key unless one is given, as a member's KEY gives it. */
  add(platform: Pick<Platform, 'name' | 'set'> & Partial<PlatformSettings>, key?: string): Promise<PlatformView> {
    return this.changes.make(async (model, record) => {
      // What was revoked for an earlier platform of this name must stay revoked.
      const revoked = await revokedSerials(model.store, platform.name);
      const made = viewOf(await model.platforms.create({ ...platform, revoked, key: readKey(key) }));
      record('FOW110I', `Added the platform ${made.name} to ${made.set}: ${describeSettings(settingsOf(made))}`);
      return made;
    });
  }

  /** Connections that the new settings do not allow are closed. */
  change(name: string, settings: Partial<PlatformSettings>): Promise<PlatformView> {
    return this.#change(name, () => settings);
  }

  changeAddresses(name: string, edit: (addresses: readonly string[]) => readonly string[]): Promise<PlatformView> {
    return this.#change(name, ({ addresses }) => ({ addresses: edit(addresses) }));
  }

  /** Also revokes its certificates, and drops its journal and tokens. */
  remove(name: string): Promise<void> {
    return this.changes.make(async (model, record) => {
      const platform = await model.platforms.get(name);
      await revokeAll(model, platform.name, record, this.changes.clock);
      await model.platforms.remove(name);
      record('FOW112I', `Removed the platform ${platform.name} from ${platform.set}`);
    });
  }

  showKey(name: string): Promise<string> {
    return this.changes.make(async (model, record) => {
      const platform = await model.platforms.get(name);
      record('FOW113I', `Was shown the key of ${platform.name}`);
      return formatKey(platform.key);
    });
  }

  rotateKey(name: string, graceSeconds: number, key?: string): Promise<PlatformView> {
    return this.changes.make(async (model, record) => {
      const platform = await model.platforms.changeKey(name, { key: readKey(key), graceSeconds });
      record('FOW114I', `Changed the key of ${platform.name}, with ${graceSeconds} seconds of grace for the old one`);
      return viewOf(platform);
    });
  }

  #change(name: string, settingsFor: (before: Platform) => Partial<PlatformSettings>): Promise<PlatformView> {
    return this.changes.make(async (model, record) => {
      const before = await model.platforms.get(name);
      const after = await model.platforms.update(name, settingsFor(before));
      record(
        'FOW111I',
        `Changed the platform ${after.name}: ${describeDifferences(settingsOf(before), settingsOf(after))}`,
      );
      return viewOf(after);
    });
  }
}

export function withStates(
  platforms: readonly PlatformView[],
  overview: Overview,
): (PlatformView & PlatformOverview)[] {
  return platforms.flatMap((platform) =>
    overview.platforms.filter(({ name }) => name === platform.name).map((state) => ({ ...platform, ...state })),
  );
}

function readKey(key: string | undefined): Buffer | undefined {
  return key === undefined ? undefined : checkField('key', () => parseOrRefuse(() => parseKey(key.trim())));
}

function settingsOf({ addresses, codePage, replicatePasswords, maxConnections }: PlatformSettings): PlatformSettings {
  return { addresses, codePage, replicatePasswords, maxConnections };
}

function viewOf(platform: Platform): PlatformView {
  const { name, set, previousKey } = platform;
  return { name, set, ...settingsOf(platform), previousKeyUntil: previousKey?.until ?? null };
}
