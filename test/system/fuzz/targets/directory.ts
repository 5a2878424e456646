import { fromDotted, InvalidDnError, isDotted, normaliseDn, toDotted } from '../../../../src/support/dn.js';
import { EmbeddedDirectory } from '../../../../src/core/directory/embedded/embedded-directory.js';
import { readLdif } from '../../../../src/core/directory/ldif/reader.js';
import { embeddedSettingsSchema } from '../../../../src/core/directory/embedded/settings.js';
import { FanoutError } from '../../../../src/support/errors.js';
import { silentLog } from '../../../../src/support/log.js';
import { decodeText } from '../../../../src/support/text.js';
import { PASSWORD, texts, type Target } from '../target.js';

const ENTRIES = `version: 1
# A comment,
 folded
dn: uid=ann,o=sample
objectClass: inetOrgPerson
uid: ann
cn;lang-de:: Wm/Dqw==
description: a value that is
  folded
loginDisabled: TRUE
passwordExpirationTime: 20400101000000Z
ACL: 2#entry#cn=pay,o=sample#[All Attributes Rights]

dn: cn=pay,o=sample
objectClass: groupOfNames
cn: pay
member: uid=ann,o=sample

`;
const CHANGES = `dn: uid=ann,o=sample
changetype: modify
add: mail
mail: ann@example.org
-
delete: description
-

dn: uid=ann,o=sample
changetype: modrdn
newrdn: uid=anne
deleteoldrdn: 1
newsuperior: ou=people,o=sample

dn: cn=pay,o=sample
changetype: delete
`;
const WITH_PASSWORD = `dn: uid=bob,o=sample\nuid: bob\nuserPassword: ${PASSWORD}\ncn: Bob\n`;

export const DIRECTORY_TARGETS: Target[] = [
  {
    ...{ name: 'ldif', inputs: 20_000, samples: texts(ENTRIES, CHANGES, WITH_PASSWORD), errors: [FanoutError] },
    passwordAfter: /\nuserPassword: $/,
    parse: (bytes) => void [...readLdif(decodeText(bytes, 'fuzz'), 'fuzz')],
  },
  {
    ...{ name: 'ldif-import', inputs: 1_500, samples: texts(ENTRIES, ENTRIES + CHANGES), errors: [FanoutError] },
    async parse(bytes) {
      const directory = new EmbeddedDirectory(
        ':memory:',
        embeddedSettingsSchema.parse({ type: 'embedded' }),
        silentLog,
      );
      await directory.manager.importLdif(bytes).finally(() => directory.close());
    },
  },
  {
    name: 'dns',
    inputs: 3_000,
    samples: texts(
      'uid=ann,ou=people,dc=example',
      'CN=Lee\\, Zo\\C3\\AB + sn=x\\ ; O="A, B",2.5.4.3=#0C0141',
      '.ann.people.sample',
      'cn=a\\.b+sn=c.o=sample',
    ),
    errors: [InvalidDnError],
    parse(bytes) {
      const name = bytes.toString();
      const dn = isDotted(name) ? fromDotted(name) : name;
      normaliseDn(dn);
      toDotted(dn);
    },
  },
];
