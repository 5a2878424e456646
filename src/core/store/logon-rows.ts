// The tables for what platforms say of their logons.

/** The logons of one platform in the minute or hour from `start_at`. `span` is that time's length. */
export interface LogonCountRow {
  platform: number;
  span: number;
  start_at: number;
  allowed: number;
  refused: number;
  fallbacks: number;
}

export interface LastLogonsRow {
  platform: number;
  name_key: string;
  /** JSON, the latest first. */
  logons: string;
  last_at: number;
}

/** The last batch that has been stored from one run of a gateway. */
export interface LogonSeriesRow {
  platform: number;
  series: string;
  batch: number;
  taken_at: number;
}

/** A question for one running core, from any process. It lasts only while its asker waits. */
export interface InquiryRow {
  id: number;
  core: string;
  platform: number;
  name: string;
  asked_at: number;
  /** JSON. */
  answer: string | null;
}
