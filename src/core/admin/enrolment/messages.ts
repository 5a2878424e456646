// What "fanout setcert" and a core say to each other, as JSON over HTTPS.
import { z } from 'zod';

export const CA_PATH = '/ca.pem';
export const ENROL_PATH = '/enrol/v1';

export const enrolmentRequestSchema = z.object({
  /** A token names its platform itself. */
  platform: z.string().optional(),
  proof: z.union([z.object({ token: z.string() }), z.object({ administrator: z.string(), password: z.string() })]),
  /** PKCS #10, for the platform's key and for that of its own peer. */
  request: z.string(),
  peerRequest: z.string().optional(),
  /** In place of `peerRequest`, for a peer that is to keep its name. */
  peerRenewal: z.object({ certificate: z.string(), request: z.string(), proof: z.string() }).optional(),
});

const trustSchema = z.object({
  authority: z.string(),
  previous: z.string().optional(),
  link: z.string().optional(),
  retired: z.array(z.string()).readonly(),
  revoked: z.array(z.string()).readonly(),
  signature: z.string(),
});

export const enrolmentSchema = z.object({
  platform: z.string(),
  certificate: z.string(),
  peerCertificate: z.string().optional(),
  /** For `peerRenewal`: the new certificate, or why there is none. */
  renewedPeer: z.object({ certificate: z.string().optional(), refusal: z.string().optional() }).optional(),
  trust: trustSchema.optional(),
  key: z.string().regex(/^[0-9A-F]{16}$/),
  codePage: z.string().nullable(),
  /** Where this core takes platforms' connections. */
  port: z.number().int().min(1).max(65_535),
  /** The address that the request came from, and whether the platform may connect from it. */
  address: z.string(),
  addressListed: z.boolean(),
});

export const refusalSchema = z.object({ error: z.string(), mend: z.string().optional() });

export type EnrolmentRequest = z.infer<typeof enrolmentRequestSchema>;
export type Enrolment = z.infer<typeof enrolmentSchema>;
