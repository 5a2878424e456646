// Typed ACF commands. The embedded database executes them, and cards.ts renders them for a real host.

/**
 * By the field's type: a bit is a boolean, a binary field a number, a date "YYYY-MM-DD", and character and hex fields
 * are text, or a list if multi-valued. `false`, 0, '' and [] clear a field, and a record leaves cleared fields out.
 */
export type FieldValue = boolean | number | string | readonly string[];

/** By upper-case field name, such as `{ NAME: "Pat O'Brien", TSO: true, MAXDAYS: 30 }`. */
export type AcfFields = Readonly<Record<string, FieldValue>>;

/** The two bits with which the gateway may keep a logonid out. */
export type DisableBit = 'SUSPEND' | 'CANCEL';

/** USER is keyed by a logonid, GROUP by a group name. */
export type ProfileType = 'USER' | 'GROUP';

/** Made by `ProvisioningHost.preparePassword`, so that planning needs no scrypt. It prints and logs as nothing. */
export class PreparedPassword {
  readonly #password: string;
  readonly #hash: string;

  constructor(password: string, hash: string) {
    this.#password = password;
    this.#hash = hash;
  }

  reveal(): string {
    return this.#password;
  }

  hash(): string {
    return this.#hash;
  }
}

/** With `randomPassword`, an INSERT gives an expired password that nobody knows. No command ever holds it. */
interface InsertOptions {
  readonly randomPassword?: true;
}

export type LogonidCommand =
  /** Fails if the logonid exists. It has no usable password. USING copies the model's gateway bits with its fields. */
  | (InsertOptions & {
      readonly kind: 'insertLogonid';
      readonly logonid: string;
      readonly using?: string;
      readonly fields: AcfFields;
    })
  | { readonly kind: 'changeLogonid'; readonly logonid: string; readonly fields: AcfFields }
  /** Also deletes its user profiles, certificates and key rings among them. As in ACF2, roles go on naming it. */
  | { readonly kind: 'deleteLogonid'; readonly logonid: string }
  /**
   * Moves the whole record to a free name, sets `fields`, and deletes the old name's OMVS profile. A real host has no
   * rename: on cards it is INSERT USING and DELETE, which loses the password, certificates, key rings and any personal
   * field not in `fields`.
   */
  | (InsertOptions & {
      readonly kind: 'renameLogonid';
      readonly logonid: string;
      readonly to: string;
      readonly fields: AcfFields;
    })
  /** Erases password, phrase and history. No subcommand is known to do that, so on cards it is a comment. */
  | { readonly kind: 'erasePassword'; readonly logonid: string }
  /** Sets the bit and marks it as the gateway's. Does nothing if the bit is on, whoever set it. */
  | { readonly kind: 'setGatewayBit'; readonly logonid: string; readonly bit: DisableBit }
  /** Does nothing unless the gateway set the bit. */
  | { readonly kind: 'liftGatewayBit'; readonly logonid: string; readonly bit: DisableBit }
  /** Stores a directory's password, whatever the GSO rules say. */
  | { readonly kind: 'storePassword'; readonly logonid: string; readonly password: PreparedPassword };

export type RoleCommand =
  | { readonly kind: 'insertRole'; readonly role: string; readonly members: readonly string[] }
  /** A member that is already in the role, or already out of it, is no error. Members need not exist. */
  | { readonly kind: 'addRoleMembers'; readonly role: string; readonly members: readonly string[] }
  | { readonly kind: 'removeRoleMembers'; readonly role: string; readonly members: readonly string[] }
  | { readonly kind: 'deleteRole'; readonly role: string };

/** Profile records of the OMVS division. */
export type ProfileCommand =
  | { readonly kind: 'insertProfile'; readonly type: ProfileType; readonly key: string; readonly fields: AcfFields }
  | { readonly kind: 'changeProfile'; readonly type: ProfileType; readonly key: string; readonly fields: AcfFields }
  | { readonly kind: 'deleteProfile'; readonly type: ProfileType; readonly key: string };

/** Names are exact and in upper case: a mask or `*` is refused. */
export type AcfCommand = LogonidCommand | RoleCommand | ProfileCommand;
