// Frames, the connection, and the tools that read recordings.
import { readFileSync } from 'node:fs';
import {
  Connection,
  codePage,
  decodeFrame,
  DesCipher,
  FrameReader,
  ProtocolError,
} from '../../../../src/protocol/index.js';
import { CCSIDS } from '../../../../src/protocol/ebcdic.js';
import { fixtureBlocks } from '../../../../src/replay/decode/fixture-blocks.js';
import { parseHexDump } from '../../../../src/replay/decode/hex-dump.js';
import { renderBlock } from '../../../../src/replay/decode/render.js';
import { StreamDecoder } from '../../../../src/replay/decode/stream.js';
import { parseFixture } from '../../../../src/replay/fixture/read.js';
import { FanoutError } from '../../../../src/support/errors.js';
import { ALICE, field, frame, hex, KEY, number } from '../../../harness/frame-builder.js';
import { ebcdic } from '../../../harness/xmit.js';
import { oneOf, PASSWORD, piecesOf, texts, type Target } from '../target.js';

const read = (name: string) => readFileSync(new URL(`../../../../fixtures/${name}`, import.meta.url));
const SESSION_KEY = hex('133457799BBCDFF1');
const CIPHER = new DesCipher(KEY);
const DECODING = { keys: [KEY], page: codePage(1047), showSecrets: false };
const MOST_FIELD_BYTES = 60_000;

// A changed frame fails its checksum at once. So a message is changed as type, id, length and fields, and then sealed.
const plain = (type: number, id: number, fields: Buffer) =>
  Buffer.concat([number(type, 2), number(id, 1), number(fields.length, 2), fields]);

const VECTORS = JSON.parse(read('vectors/messages.json').toString()).vectors.map((vector) => {
  const bytes = hex(vector.plain);
  const fields = bytes.subarray(90, 90 + bytes.readUInt16BE(88));
  return { name: vector.message.type, type: bytes.readUInt16BE(6), id: vector.requestId, fields };
});
function message(name: string, id?: number, fields?: Buffer) {
  const vector = VECTORS.find((candidate) => candidate.name === name);
  return plain(vector.type, id ?? vector.id, fields ?? vector.fields);
}
const CHECK = message('checkPassword', 9, Buffer.concat([field(1, ALICE), field(2, ebcdic(PASSWORD))]));

function sealed(script: Buffer, keyAfterGreeting: Buffer) {
  const frames: Buffer[] = [];
  for (let at = 0; at + 5 <= script.length && frames.length < 50;) {
    const end = at + 5 + Math.min(script.readUInt16BE(at + 3), MOST_FIELD_BYTES);
    const options = { id: script[at + 2], sequence: frames.length, key: frames.length ? keyAfterGreeting : KEY };
    frames.push(frame(script.readUInt16BE(at), [script.subarray(at + 5, end)], options));
    at = end;
  }
  return Buffer.concat(frames);
}

function decodeAll(stream: Buffer, variant: number) {
  const reader = new FrameReader();
  const page = codePage(variant ? oneOf(CCSIDS, variant >> 4) : 1047);
  for (const piece of piecesOf(stream, variant)) reader.read(piece, (whole) => decodeFrame(whole, CIPHER, page));
}

function connection(name: string, terms: object, samples: Buffer[]): Target {
  return {
    ...{ name, inputs: 10_000, samples, errors: [], passwordAfter: /$/ },
    parse(script, variant) {
      const failures: string[] = [];
      const end = new Connection({ key: KEY, random: () => SESSION_KEY, ...terms }, (event) => {
        if (event.kind === 'failed') failures.push(event.failure.text);
        if (event.kind === 'opened') end.request({ type: 'checkPassword', user: 'ALICE', password: PASSWORD });
        if (event.kind === 'request' && variant % 2) end.reply(event.id, { type: 'refusal', code: 19 });
      });
      end.start();
      for (const piece of piecesOf(sealed(script, SESSION_KEY), variant >> 1)) end.receive(piece);
      return failures;
    },
  };
}

const MESSAGES = [CHECK, ...VECTORS.map(({ type, id, fields }) => plain(type, id, fields))];
const REQUESTS = ['ping', 'logon', 'putResults', 'rights'].map((name, index) => message(name, index + 1));
const DIALER = Buffer.concat([message('hello'), CHECK, ...REQUESTS, message('verdict'), message('goAway')]);
const ACCEPTOR = Buffer.concat([message('welcome'), message('verdict'), message('ping'), message('goAway')]);

export const WIRE_TARGETS: Target[] = [
  {
    name: 'frames',
    inputs: 20_000,
    samples: MESSAGES.map((one) => sealed(one, KEY)),
    errors: [ProtocolError],
    parse: decodeAll,
  },
  {
    ...{ name: 'fields', inputs: 20_000, samples: MESSAGES, errors: [ProtocolError], passwordAfter: /$/ },
    parse: (script, variant) => decodeAll(sealed(script, KEY), variant),
  },
  connection('acceptor', { side: 'acceptor', role: 'core', peerRole: 'platform', maxInFlight: 16 }, [DIALER]),
  connection('dialer', { side: 'dialer', role: 'platform', peerRole: 'core', codePage: codePage(1047) }, [ACCEPTOR]),
  {
    ...{ name: 'streams', inputs: 5_000, samples: [DIALER, ACCEPTOR, message('events')], errors: [] },
    parse(script, variant) {
      const stream = sealed(script, variant % 2 ? KEY : SESSION_KEY);
      if (variant % 3 === 1) stream[variant % (stream.length || 1)] ^= 0x10;
      for (const block of new StreamDecoder([stream], DECODING).blocks(stream)) renderBlock(block);
    },
  },
  {
    name: 'fixtures',
    inputs: 10_000,
    samples: [
      'logon-right',
      'wrong-key',
      'later-version',
      'code-page',
      'provisioning-population',
      'greeting-refused',
    ].map((name) => Buffer.from(read(`${name}.jsonl`).toString().replace('${ALICE_PASSWORD}', PASSWORD))),
    errors: [FanoutError],
    passwordAfter: /"password":"$/,
    parse(bytes) {
      for (const block of fixtureBlocks(parseFixture(bytes, 'fuzz'), DECODING)) renderBlock(block);
    },
  },
  {
    name: 'hex-dumps',
    inputs: 20_000,
    samples: texts(
      '00000000: c6d6 e4e3 0100 0001 0000 0000 0000 0000  ................\n00000010: 4040  @@\n',
      '00000000  40 40 40 40 40 40 40 40  40 40 40 40 40 40 40 40  |@@@@@@@@@@@@@@@@|\n*\n00000050  c6 d6  |..|\n00000052\n',
      '0000000 c6 d6 e4 e3 01 00 00 01\n*\n0000100\n',
      '# two directions\n00000000  c6 d6 e4 e3  ....\n    00000000  c6 d6  ..\n00000004  01 00  ..\n',
      '0000  C6D6E4E3 01000001  FOUT\n0008  4040\n',
      "C6D6 e4:e3 0x01,0x00 \\x00 X'4040'\n",
    ),
    errors: [FanoutError],
    parse: (bytes) => void parseHexDump(bytes.toString(), 'fuzz'),
  },
];
