// Who is in the released site. A change here takes effect only when make-site.mjs is run again.

export const directoryPassword = (name) => `${name}-Sample1`;
/** dan's, since he changed it at another platform. */
export const CHANGED_PASSWORD = 'dan-Sample2';
/** What the logonids of HOST_DECK had before the first Full Sync. */
export const HOST_PASSWORD = 'HOSTPW1';

const USERS = {
  ann: 'provisioned, and has logged on',
  ben: 'provisioned, and has never logged on',
  cara: 'adopted, and has logged on',
  carl: 'adopted, and has never logged on',
  dan: 'has a replicated password',
  eve: 'logged on, and was then disabled',
  fay: 'logged on, and was then given AUDIT',
  gus: 'under AM.USER.EXCLUDE, and has logged on through the directory',
  pat: 'the event that adds the logonid is parked',
};
const GROUPS = { payroll: ['ann', 'ben'], ops: ['ann'] };

const userDn = (name) => `uid=${name},dc=example,dc=com`;

export const DIRECTORY = [
  'dn: dc=example,dc=com\nobjectClass: domain\ndc: example\n',
  ...Object.entries(USERS).map(
    ([name, story]) =>
      `# ${story}\ndn: ${userDn(name)}\nobjectClass: inetOrgPerson\nuid: ${name}\ncn: ${name} Sample\nsn: Sample\n` +
      `userPassword: ${directoryPassword(name)}\n`,
  ),
  ...Object.entries(GROUPS).map(
    ([name, members]) =>
      `dn: cn=${name},dc=example,dc=com\nobjectClass: groupOfNames\ncn: ${name}\n` +
      members.map((member) => `member: ${userDn(member)}\n`).join(''),
  ),
].join('\n');

/** The directory has nobody named LOCAL1. */
export const HOST_DECK = `SET LID
INSERT CARA NAME('CARA SAMPLE') TSO PASSWORD(${HOST_PASSWORD})
INSERT CARL NAME('CARL SAMPLE') TSO PASSWORD(${HOST_PASSWORD})
INSERT GUS NAME('GUS SAMPLE') TSO PASSWORD(${HOST_PASSWORD})
INSERT LOCAL1 NAME('LOCAL SAMPLE') TSO PASSWORD(${HOST_PASSWORD})
SET X(ROL)
INSERT OPS INCLUDE(LOCAL1) ROLE
`;
