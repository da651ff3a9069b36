/** The first major version that has each feature. What is not here is found by trying it on the server. */
const FIRST_VERSION = {
  autovacuum_vacuum_insert_threshold: 13,
  autovacuum_vacuum_insert_scale_factor: 13,
  multirange_type_name: 14,
  "NULLS NOT DISTINCT": 15,
  "ON DELETE with columns": 15,
  "UNLOGGED SEQUENCE": 15,
  "ICU rules": 16,
  "infinite intervals": 17,
  "builtin provider": 17,
  "EXCLUDE on a partitioned table": 17,
  "SET EXPRESSION": 17,
  "WITHOUT OVERLAPS": 18,
  PERIOD: 18,
  "NOT ENFORCED": 18,
  "NOT NULL constraints": 18,
  "NOT VALID keys on a partitioned table": 18,
  "virtual columns": 18,
  autovacuum_vacuum_max_threshold: 18,
  vacuum_max_eager_freeze_failure_rate: 18,
} as const;

export type Feature = keyof typeof FIRST_VERSION;

/** Stands for the server of a script, which is given each definition as its source had it. */
export const NEWEST = Math.max(...Object.values(FIRST_VERSION));

export function has(version: number, feature: Feature): boolean {
  return version >= FIRST_VERSION[feature];
}

/** Whether a storage parameter is known to have come after a version. */
export function isNewer(name: string, version: number): boolean {
  return Object.entries(FIRST_VERSION).some(([feature, first]) => feature === name && version < first);
}

export function serverName(version: number): string {
  return `PostgreSQL ${version}`;
}
