// What is assumed of a real host. A test holds these names to the list in docs/reference/zosmf.md.

export interface HostAssumption {
  readonly text: string;
  /** What to do if it does not hold. */
  readonly fix: string;
  /** Why no job that only lists can try it. */
  readonly untried?: string;
}

const REPORT = 'Save the report with --save, and send it with a bug report.';
const NEEDS_CHANGE = 'Only a change would show it.';

export const ASSUMPTIONS = {
  connection: {
    text: 'z/OSMF can be reached, and its certificate verifies.',
    fix: "Check the ZOSMF statement. Its host must be a name in the certificate, and ZOSMF.CA that certificate's authority.",
  },
  'sign-on': {
    text: 'z/OSMF takes the password of ZOSMF.USER.',
    fix: 'Put the right password in ZOSMF.PASSWORDFILE. See that the logonid is not suspended, and may use z/OSMF.',
  },
  'jobs-service': {
    text: 'ZOSMF.USER may use the jobs service.',
    fix: 'Check that the URL is that of z/OSMF, and give ZOSMF.USER access to its jobs service.',
  },
  token: {
    text: 'The authenticate service answers a good login with an LtpaToken2 or jwtToken cookie.',
    fix: "Enable z/OSMF's authenticate service. Without it no logon can be decided by the host.",
  },
  job: {
    text: 'A job with our JOBCARD and a name of our form runs on the primary JES, and its output is held.',
    fix: 'Mend what the message names. JOBCARD needs a CLASS that an initiator serves, and a MSGCLASS that is held.',
  },
  purge: {
    text: 'ZOSMF.USER may purge its jobs.',
    fix: "Let ZOSMF.USER purge its own jobs, and purge this check's job by hand.",
  },
  echo: {
    text: 'The ACF command echoes each subcommand to SYSTSPRT, and goes on after one that fails.',
    fix: `See that ZOSMF.USER may run the ACF command under IKJEFT01. ${REPORT}`,
  },
  continuation: { text: '"+" continues a card, as in TSO.', fix: `Do not let the Receiver write. ${REPORT}` },
  'not-found': { text: 'A missing record gives ACF02010 or ACF0A005, and nothing else.', fix: REPORT },
  authority: {
    text: 'ZOSMF.USER has SECURITY and ACCOUNT.',
    fix: 'Have an administrator give it both.',
  },
  'logonid-header': { text: "A logonid's header has NAME 46 columns after the logonid, and then PHONE.", fix: REPORT },
  'logonid-layout': {
    text: "A logonid's groups start with a label in the margin, and include ACCESS, PASSWORD or STATISTICS.",
    fix: `If the fault is in a date, set ACF2.DATEFORMAT. Otherwise: ${REPORT}`,
  },
  'profile-layout': { text: 'An OMVS profile is a header, and then indented fields.', fix: REPORT },
  'role-layout': { text: 'A role is a header, and then indented fields with ROLE or GROUP among them.', fix: REPORT },
  sysid: {
    text: "The jobs' LIST LIKE(-) under SET X(ROL) gives all of this system's roles.",
    fix: 'Keep the roles that the directory manages under one SYSID, and name it in ACF2.SYSID.',
  },
  'date-order': {
    text: "ACF2.DATEFORMAT is the host's order of dates.",
    fix: 'Set ACF2.DATEFORMAT to the DATE of GSO OPTS.',
  },
  pswdreq: {
    text: 'An INSERT has a password if GSO PSWD has PSWDREQ.',
    fix: 'Add ACF2.INSERTPASSWORD to ASAMCONF.',
  },
  'mixed-case': {
    text: 'With ZOSMF.SENDPASSWORDS, GSO PSWD has PSWDMIXD.',
    fix: 'Set PSWDMIXD, or take ZOSMF.SENDPASSWORDS out. Otherwise the host takes a password in any case.',
  },
  phrases: {
    text: 'With ZOSMF.SENDPASSWORDS, GSO PWPHRASE has ALLOW, or the model has PWPALLOW.',
    fix: 'Allow phrases, or take ZOSMF.SENDPASSWORDS out. Otherwise no password of more than 8 characters works on the host.',
  },
  model: {
    text: 'The logonid that ACF2.MODEL names exists, and can be read.',
    fix: 'Insert it on the host, or name another in ACF2.MODEL.',
  },
  'operator-commands': {
    text: 'ZOSMF.USER may issue F ACF2,NEWXREF and REBUILD.',
    fix: 'Give it the authority if FOZ033W comes after the first change of a role.',
    untried: NEEDS_CHANGE,
  },
  'visible-fields': {
    text: 'ZOSMF.USER may list every privilege and CSWHO.',
    fix: "Compare its LIST of a privileged and of a suspended logonid with an administrator's.",
    untried: 'A field that is hidden looks like one that is not set.',
  },
  cswho: {
    text: 'CSWHO names whoever last set SUSPEND or CANCEL.',
    fix: 'Disable a test user and enable it again. If it stays suspended, suspensions must be lifted by hand.',
    untried: NEEDS_CHANGE,
  },
  apostrophe: {
    text: 'An apostrophe in quotes is doubled.',
    fix: "Provision a test user whose name has one, and LIST the logonid's NAME.",
    untried: NEEDS_CHANGE,
  },
  'change-output': {
    text: 'INSERT and CHANGE print the record, and one that draws a message has failed.',
    fix: 'Provision a test user. If its event is parked with FOZ031E, send the reason with a bug report.',
    untried: NEEDS_CHANGE,
  },
  'phrase-record': {
    text: 'A change of a phrase prints its PWPHRASE record, which LIST and DELETE reach under DIV(PWPHRASE).',
    fix: 'With ZOSMF.SENDPASSWORDS, give a test user a phrase and then a password. The phrase must stop working.',
    untried: NEEDS_CHANGE,
  },
  'empty-role': {
    text: 'An entry that is in both INCLUDE and EXCLUDE gives nobody the role.',
    fix: 'Provision a test group with no members. ROLES $FONONE must show no role.',
    untried: NEEDS_CHANGE,
  },
  'activation-output': {
    text: 'The answer to NEWXREF or REBUILD says in words whether it ran.',
    fix: 'Change a test group. If FOZ033W quotes an answer that means success, send it with a bug report.',
    untried: NEEDS_CHANGE,
  },
  'using-and-delete': {
    text: "INSERT USING copies no password, and DELETE removes the logonid's OMVS profile.",
    fix: 'Give the model no password. Delete a test user, and LIST its profile.',
    untried: NEEDS_CHANGE,
  },
  'code-page': {
    text: 'For a code page other than IBM1047, z/OSMF takes X-IBM-Intrdr-File-Encoding and fileEncoding.',
    fix: 'Check CODEPAGE. An older z/OSMF knows only IBM1047.',
  },
  'utf-8': {
    text: 'z/OSMF takes cards and passwords in UTF-8.',
    fix: "Provision a test user whose name has an accent, and LIST the logonid's NAME.",
    untried: NEEDS_CHANGE,
  },
} as const satisfies Record<string, HostAssumption>;

export type AssumptionName = keyof typeof ASSUMPTIONS;
