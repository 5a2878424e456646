// Links and adoptions, as an administrator reviews them.
import type { HostView } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER, type Adoption, type OwnerLink, type LinkBar, type LinkKind } from '../../acf2/model/links.js';
import { quoted } from '../../acf2/model/values.js';
import { fullNameOnHost } from './adoption.js';
import { Ledger } from './ledger.js';

const PAGE = 1000;

const BARS: Readonly<Record<LinkBar, string>> = {
  disabled: 'Barred: the user is disabled.',
  left: 'Barred: the user has left.',
  absent: 'Barred: the last Full Sync lacked the user.',
  renamed: 'Barred: it could not follow the user to a new name.',
};

export interface OwnershipRow {
  readonly kind: LinkKind;
  /** The logonid or role, and its NAME. */
  readonly name: string;
  readonly recordFullName: string | undefined;
  readonly state: 'linked' | 'held' | 'refused';
  /** The directory object. A core that sends no ids leaves that unknown, and an object that has gone has no name. */
  readonly object: string | undefined;
  readonly objectName: string | undefined;
  readonly fullName: string | undefined;
  readonly bar?: LinkBar | undefined;
  readonly cause?: Adoption['cause'] | undefined;
  readonly reason: string | undefined;
}

export function adoptionRow(view: HostView, adoption: Adoption): OwnershipRow {
  const { kind, name, objectId, objectName, fullName, cause, reason } = adoption;
  const state = adoption.state === 'held' ? 'held' : 'refused';
  const recordFullName = fullNameOnHost(view, kind, name);
  return { kind, name, recordFullName, state, object: objectId || undefined, objectName, fullName, cause, reason };
}

export function linkRow(view: HostView, link: OwnerLink): OwnershipRow {
  const { kind, name, objectId, bar } = link;
  const known = new Ledger(view).entry(objectId);
  const remarks = [
    bar && BARS[bar],
    objectId === UNKNOWN_OWNER && 'It has logged on by name alone.',
    objectId !== UNKNOWN_OWNER && link.kept && 'It could not be renamed or deleted with its owner.',
    kind === 'role' && known?.absent && 'The last Full Sync lacked the group.',
  ];
  const fullName = known?.fields.NAME;
  return {
    kind,
    name,
    recordFullName: fullNameOnHost(view, kind, name),
    state: 'linked',
    object: objectId || undefined,
    objectName: known?.name,
    fullName: typeof fullName === 'string' ? fullName : undefined,
    bar,
    reason: remarks.filter(Boolean).join(' ') || undefined,
  };
}

/** Such as: logonid BOB ("Bob Old") for "bob" ("Robert New"). */
export function describeSides({ kind, name, recordFullName, objectName, fullName }: OwnershipRow): string {
  const aside = (text: string | undefined): string => (text === undefined ? '' : ` (${quoted(text)})`);
  const object = objectName === undefined ? 'an unknown owner' : quoted(objectName) + aside(fullName);
  return `${kind} ${name}${aside(recordFullName)} for ${object}`;
}

export function* allLinks(view: HostView): Generator<OwnerLink> {
  for (let page = view.links('', PAGE); page.length > 0; page = view.links(page.at(-1)!.objectId, PAGE)) yield* page;
  yield* view.keptLinks();
}
