// What the security database keeps about who owns its records. The rules that read it are in gateway/ownership.
import { HOUR_MS } from '../../support/time.js';

export type LinkKind = 'logonid' | 'role';

/** The owner of a logonid that has logged on only through a core that sends no ids. No event has an empty id. */
export const UNKNOWN_OWNER = '';

/**
 * Why the owner may not log on. It holds whatever becomes of the logonid's SUSPEND. `absent` is an object that a Full
 * Sync lacked, and `renamed` one whose record could not follow it to its new name.
 */
export type LinkBar = 'disabled' | 'left' | 'absent' | 'renamed';

/** Ties a logonid or role to its owner in the directory. It ends when the record is deleted, by anybody. */
export interface OwnerLink {
  readonly objectId: string;
  readonly kind: LinkKind;
  readonly name: string;
  readonly bar?: LinkBar | undefined;
  /** Whatever else the Receiver keeps about the object. */
  readonly note?: string;
  /**
   * An object has one record that follows it, and any number that it has only kept: those that could not be renamed or
   * deleted with it. A link to UNKNOWN_OWNER is of this sort too.
   */
  readonly kept?: true;
}

/** A directory object that has the name of a record which is not its own. A record has at most one. */
export interface Adoption {
  readonly kind: LinkKind;
  readonly name: string;
  readonly objectId: string;
  /** The directory's names for the object. */
  readonly objectName: string;
  readonly fullName?: string | undefined;
  /** `lapsed`: the record has been deleted since, so the name is free. */
  readonly state: 'held' | 'refused' | 'lapsed';
  readonly cause: 'notPlain' | 'notAutomatic' | 'renamed' | 'taken' | 'released';
  /** The cause as a sentence. */
  readonly reason: string;
}

/** Where a stored password came from, and whose it is. */
export interface PasswordOrigin {
  /** The object that the logonid was linked to when the password was set, if any. */
  readonly owner?: string | undefined;
  /** The host had set it before an adoption, and the logonid had no privilege then. It may be another person's. */
  readonly beforeAdoption?: true | undefined;
  /** Absent if it was set on the host. */
  readonly directory?: DirectoryMark | undefined;
}

/** Times are in milliseconds since 1970. */
export interface DirectoryMark {
  readonly confirmedAt: number;
  readonly expiresAt?: number | undefined;
  /** How long the directory lets this user's passwords live, in seconds. */
  readonly interval?: number | undefined;
  /** Wrong guesses in outages, since it was confirmed. */
  readonly guesses: number;
  /** It opens nothing. The hash stays, so that a real host which has been sent the password is not asked about it. */
  readonly ended?: true;
  /** The directory's stamp when it accepted the password. */
  readonly stamp?: string | undefined;
  /** Since when the stamp may be that of a newer password. While this is set, the stamp vouches for nothing. */
  readonly stampDoubtedAt?: number | undefined;
  /** The directory's change that was recent when the password was stored. */
  readonly recentChange?: string | undefined;
  /** When it was known to be the directory's newest password. */
  readonly newestAt?: number | undefined;
}

/** What the directory said of a password that it accepted. Times are in seconds, as in a VERDICT. */
export interface Confirmation {
  /** The password is stored only while the logonid is linked to this object. */
  readonly owner: string | undefined;
  readonly expiresIn?: number | undefined;
  readonly interval?: number | undefined;
  /** Equal stamps for one owner mean that the directory's password has not changed. */
  readonly stamp?: string | undefined;
  /** Names the last change, while the directory may accept the old password too. */
  readonly recentChange?: string | undefined;
  /** It is known to be the new password, and not the old one. */
  readonly isNewest?: boolean | undefined;
}

/** For how long a directory may accept the old password. Active Directory's default is one hour, which a site can raise. */
export const OLD_PASSWORD_MS = 12 * HOUR_MS;

export type LinkChange =
  /** Fails if another object has the record. Unless it is `kept`, it replaces the link that follows the object. */
  | { readonly kind: 'link'; readonly link: OwnerLink }
  /** Ends the link that follows the object, and forgets its note. */
  | { readonly kind: 'unlink'; readonly objectId: string }
  /** Gives the record back to the host, whoever has it. The object's note stays. */
  | { readonly kind: 'endLink'; readonly record: LinkKind; readonly name: string }
  | { readonly kind: 'bar'; readonly logonid: string; readonly bar: LinkBar | undefined }
  | { readonly kind: 'endStoredPassword'; readonly logonid: string }
  | { readonly kind: 'putAdoption'; readonly adoption: Adoption }
  | { readonly kind: 'dropAdoption'; readonly record: LinkKind; readonly name: string };
