// The client API's types. They refer to nothing of Node's, so a program needs no other package to compile against them.

export interface Server {
  readonly host: string;
  /** Default: 3452 for a gateway, 3451 for a core. */
  readonly port?: number;
  /** Lower groups are tried first, and the servers of a group take turns. Default: 1. */
  readonly pref?: number;
  /** The holder that its certificate must name. Without it, any gateway of the site is taken for this one. */
  readonly holder?: string;
}

export interface ClientOptions {
  /** Gateways, if the certificate is a client's. Cores, if it is a platform's. */
  readonly servers: readonly Server[];
  /** PEM text: the site's CA, this program's certificate, and its private key. */
  readonly tls: {
    readonly ca: string | Uint8Array;
    readonly cert: string | Uint8Array;
    readonly key: string | Uint8Array;
  };
  /** The DES key: 16 hexadecimal digits. */
  readonly key: string;
  /** Tried if a server does not know `key` yet. */
  readonly previousKey?: string;
  /** The EBCDIC page for names and passwords. Default: IBM1047. */
  readonly codePage?: string;
  /** For one server, before the next is tried. Default: 8,000. The last server gets all the time that is left. */
  readonly timeoutMs?: number;
  /** For one call, over all servers. Default: 30,000. */
  readonly deadlineMs?: number;
}

/** Every call resolves to a return code. A server that is down is code 3, not an exception. */
export interface Result {
  readonly code: number;
  /** The code's name, such as AS_OK. */
  readonly name: string;
  /** Whether the code is 0. */
  readonly ok: boolean;
  /** More about the code, for people. */
  readonly reason?: string;
  /** The stable id of the user that the call was about, which no rename changes. Absent if the server gave none. */
  readonly object?: string;
}

/** Code 0 says only that the password is right. Let the user in on `ok && !expired`. */
export interface CheckResult extends Result {
  /** The password is right but has expired: it is good only for choosing a new one. This package always sets it. */
  readonly expired?: boolean;
  /** Seconds until the password expires. 0 means that it has, and is good only for a change. Absent for never. */
  readonly expiresIn?: number;
  /** A password's life in seconds. */
  readonly interval?: number;
}

export interface ChangeResult extends Result {
  /** The answer was lost, so the change may have been made. Check the new password to find out. */
  readonly uncertain: boolean;
}

export interface ValueResult extends Result {
  /** With code 0. */
  readonly value?: string;
}

export interface ListResult extends Result {
  /** Dotted DNs. Empty unless the code is 0. */
  readonly items: readonly string[];
}

export interface LogonResult extends ChangeResult {
  /** Whose password check was used. Absent if no gateway answered. */
  readonly decidedBy?: 'directory' | 'local';
  /** To show to the user. */
  readonly messages: readonly { readonly id: string; readonly text: string }[];
  /** The password is right but has expired: call again with a new one. */
  readonly newPasswordNeeded: boolean;
}

export interface Reset {
  readonly admin: string;
  readonly adminPassword: string;
  readonly user: string;
  readonly newPassword: string;
}

export interface RightsQuestion {
  readonly trustee: string;
  readonly object: string;
  /** An attribute's name, or `All Attributes Rights`, `Entry Rights` or `SMS Rights`. */
  readonly attribute: string;
  /** Letters from S (supervisor), C (compare), R (read), W (write) and A (add self). */
  readonly rights: string;
}

/** An object is a name in the Census, an LDAP DN or a dotted DN. Calls may overlap, and share one connection. */
export interface Client {
  /** ASC_CHKPASSWD. The Include/Exclude lists and the logonid's standing play no part. */
  checkPassword(user: string, password: string): Promise<CheckResult>;
  /** ASC_CHGPASSWD. */
  changePassword(user: string, password: string, newPassword: string): Promise<ChangeResult>;
  /** ASC_ADMINRSTPASSWD. */
  resetPassword(reset: Reset): Promise<ChangeResult>;
  /** ASC_GETCONTEXT: the user's dotted DN. */
  getContext(user: string): Promise<ValueResult>;
  /** ASC_GRPMEM. */
  groupMembers(group: string): Promise<ListResult>;
  /** ASC_SECEQUAL: 0 for yes, 1 for no. */
  securityEquals(user: string, object: string): Promise<Result>;
  /** ASC_LISTSEQV. */
  listEquivalences(user: string): Promise<ListResult>;
  /** ASC_READATTR. */
  readAttribute(object: string, attribute: string): Promise<ValueResult>;
  /** ASC_RIGHTS: 0 if the trustee has them all, 1 if not. */
  rights(question: RightsQuestion): Promise<Result>;
  /** ASC_USER_INCLUDE_EXCLUDE: 18, 19 or 20, from the gateway's AS.USER lists. */
  includeExclude(user: string): Promise<Result>;
  /** System entry through the gateway's exits. Only code 0 lets the user in. */
  logon(logonid: string, password: string, newPassword?: string): Promise<LogonResult>;
  /** ASC_TERM. Calls under way finish first, and later ones give 16. */
  close(): Promise<void>;
}
