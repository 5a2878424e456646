// What goes into ACF2, and what comes out of it.
import { EmbeddedAcf2 } from '../../../../src/acf2/embedded/embedded-acf2.js';
import { LOGONID_FIELDS, PROFILE_FIELDS } from '../../../../src/acf2/model/fields.js';
import { runDeck } from '../../../../src/acf2/embedded/processor.js';
import { readLogonid, readProfile, readRoles } from '../../../../src/acf2/remote/listing.js';
import { splitOutput } from '../../../../src/acf2/remote/job-output.js';
import { PASSWORD, texts, type Target } from '../target.js';

/** scrypt would take all the time. */
const hasher = { hash: async (text: string) => text, verify: async (hash: string, text: string) => hash === text };

async function parse(bytes: Buffer) {
  const host = EmbeddedAcf2.create(':memory:', { hasher });
  const complaints: string[] = [];
  try {
    for await (const { status, output } of runDeck(host, bytes.toString().split('\n'))) {
      if (status !== 'done') complaints.push(output.join('\n'));
    }
    return complaints;
  } finally {
    host.close();
  }
}

const DECKS = [
  `SET LID\nINSERT BOB PASSWORD(${PASSWORD}) NAME('Bob O''Lee') TSO +\n EXPIRE(12/31/40) /* why */\nLIST BOB\nEND`,
  'INSERT ANN MAXDAYS(30)\nINSERT USING(ANN) AL\nCHANGE LIKE(A*-) SUSPEND -\n NOTSO\nLIST IF(SUSPEND AND (NOT TSO OR MAXDAYS GT 5))\nLIST UID(-)\nLIST LIKE(A*-)\nDELETE AL',
  'SET X(ROL)\nINSERT PAY INCLUDE(ANN,B-) EXCLUDE(BOB) ROLE\nCHANGE PAY INCLUDE(AL) ADD\nLIST LIKE(-)\nROLES SECADM',
  "SET PROFILE(USER) DIV(OMVS)\nINSERT SECADM UID(7) HOME('/u/a') OMVSPGM(/bin/sh)\nLIST SECADM\nDELETE SECADM",
  'SET CONTROL(GSO)\nCHANGE PSWD MINPSWD(4) PSWDHST\nF ACF2,REFRESH(ALL)\nLIST PSWD\nSHOW STATE\nHELP',
];
const JOBS = [
  `//ACF JOB (1),\n//  'A, B',CLASS=A\n//* WHY\n//S EXEC PGM=ACFBATCH\n//SYSIN DD *\nINSERT BOB PASSWORD(${PASSWORD})\n/*\n// DD *\nLIST BOB\n//`,
  "//ACF JOB\n// SET P=IN,WHO=BOB,FULL='Bob Lee'\n//S EXEC PGM=IKJEFT01,PARM='ACF'\n//SYSTSIN DD DDNAME=&P\n//IN DD DATA,DLM=$$,\n//  SYMBOLS=JCLONLY\nINSERT &WHO. NAME('&FULL')\n$$",
];
const OUTPUT = `READY
 LIST ANN
  ANN                  HQ**PAY ANN              ANN SAMPLE           555-0100
  PRIVILEGES           CICS EXPIRE(05/06/31) LEVEL(A (B) C)
                       SECURITY
  ACCESS               ACC-CNT(1,204) ACC-DATE(03/04/30) PSWD-TOD(03/04/30-10:00)
 LIST PAY
  SYSA / PAY LAST CHANGED BY SECADM ON 03/04/30-10:00
                       INCLUDE(ANN BOB) ROLE
 LIST OMVS
  OMVS / ANN LAST CHANGED BY SECADM ON 03/04/30-10:00
                       HOME(/u/ann) UID(1,007)
 LIST NONE
  ACF0A005 RECORD(S) NOT FOUND
 END`;

const passwordAfter = /\nINSERT BOB PASSWORD\($/;

export const ACF2_TARGETS: Target[] = [
  { name: 'acf', inputs: 2_500, samples: texts(...DECKS), errors: [], passwordAfter, parse },
  { name: 'jcl', inputs: 1_500, samples: texts(...JOBS), errors: [], passwordAfter, parse },
  {
    ...{ name: 'listings', inputs: 20_000, samples: texts(OUTPUT), errors: [] },
    parse(bytes) {
      const sections = ['ANN', 'PAY', 'OMVS', 'NONE'].map((name) => [`LIST ${name}`]);
      const [logonid, role, profile, none] = splitOutput(bytes.toString().split('\n'), sections);
      return [
        ...[readLogonid(logonid, 'ANN', LOGONID_FIELDS, 'MDY'), readProfile(profile, 'ANN', PROFILE_FIELDS.USER)],
        ...[readRoles(role), readRoles(none)],
      ].flatMap(({ problem }) => problem ?? []);
    },
  },
];
