// The LDAP requests that a preset may make, and their results. Nothing here needs ldapts: every command that reads
// core.json loads the presets, and only a site with an LDAP server should pay for loading that library.

export const RESULT = {
  success: 0,
  referral: 10,
  noSuchAttribute: 16,
  undefinedAttributeType: 17,
  constraintViolation: 19,
  noSuchObject: 32,
  invalidDnSyntax: 34,
  inappropriateAuthentication: 48,
  invalidCredentials: 49,
  insufficientAccess: 50,
  busy: 51,
  unavailable: 52,
  unwillingToPerform: 53,
} as const;

/** In the order of their numbers in the password policy control. */
export const PASSWORD_POLICY_ERRORS = [
  'passwordExpired',
  'accountLocked',
  'changeAfterReset',
  'passwordModNotAllowed',
  'mustSupplyOldPassword',
  'insufficientPasswordQuality',
  'passwordTooShort',
  'passwordTooYoung',
  'passwordInHistory',
] as const;

export interface PasswordPolicyResponse {
  readonly error: (typeof PASSWORD_POLICY_ERRORS)[number] | undefined;
  readonly secondsLeft: number | undefined;
  readonly graceLogins: number | undefined;
}

export interface LdapResult {
  readonly status: number;
  readonly errorMessage: string;
  /** If the server sent the password policy control. */
  readonly passwordPolicy?: PasswordPolicyResponse | undefined;
  /** Of an extended operation. */
  readonly value?: string | undefined;
}

export type AttributeChange = readonly [
  operation: 'add' | 'delete' | 'replace',
  attribute: string,
  /** Without one, a delete removes the attribute. */
  value?: string | Buffer,
];

export interface LdapOperations {
  modify(dn: string, changes: readonly AttributeChange[]): Promise<LdapResult>;
  /** RFC 3062. Unlike a write to userPassword, it has the server hash the password. */
  modifyPassword(dn: string, newPassword: string, password?: string): Promise<LdapResult>;
  extended(oid: string, value: Buffer): Promise<LdapResult>;
}
