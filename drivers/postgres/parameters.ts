export interface Parameter {
  /** Read where neither the URL nor the service has the parameter. */
  readonly variable?: string;
  /** It changes neither the server that is reached nor how safely, and has no effect here. */
  readonly harmless?: true;
  /** The values that ask for something rowhaul cannot do. */
  readonly refused?: { readonly values: RegExp; readonly remedy: string };
}

const refused = (remedy: string, values = /./): Parameter => ({ refused: { values, remedy } });
const NO_OAUTH = refused("rowhaul cannot log in by OAuth. Use a password or a client certificate.");
const NO_SCRAM_KEY = refused("Give the password instead.");

/** Every connection parameter of libpq 18. One that is neither harmless nor refused is honoured. */
export const PARAMETERS = {
  service: { variable: "PGSERVICE" },
  host: { variable: "PGHOST" },
  hostaddr: { variable: "PGHOSTADDR" },
  port: { variable: "PGPORT" },
  dbname: { variable: "PGDATABASE" },
  target_session_attrs: { variable: "PGTARGETSESSIONATTRS" },
  load_balance_hosts: { variable: "PGLOADBALANCEHOSTS" },
  options: { variable: "PGOPTIONS" },
  application_name: { variable: "PGAPPNAME" },
  fallback_application_name: {},
  // Text always travels as UTF-8.
  client_encoding: { variable: "PGCLIENTENCODING", harmless: true },
  replication: refused("rowhaul needs an ordinary session. Leave it out.", /^(?!(0|false|off|no)$)./i),
  min_protocol_version: {
    variable: "PGMINPROTOCOLVERSION",
    ...refused("rowhaul speaks version 3.0. Allow that one.", /^(?!3\.0$)./),
  },
  max_protocol_version: { variable: "PGMAXPROTOCOLVERSION", harmless: true },

  connect_timeout: { variable: "PGCONNECT_TIMEOUT" },
  keepalives: {},
  keepalives_idle: {},
  // Node cannot set these three.
  keepalives_interval: { harmless: true },
  keepalives_count: { harmless: true },
  tcp_user_timeout: { harmless: true },

  user: { variable: "PGUSER" },
  password: { variable: "PGPASSWORD" },
  passfile: { variable: "PGPASSFILE" },
  require_auth: { variable: "PGREQUIREAUTH" },
  channel_binding: { variable: "PGCHANNELBINDING" },
  // It has a meaning only on a socket, where it is refused.
  requirepeer: { variable: "PGREQUIREPEER" },
  scram_client_key: NO_SCRAM_KEY,
  scram_server_key: NO_SCRAM_KEY,
  oauth_issuer: NO_OAUTH,
  oauth_client_id: NO_OAUTH,
  oauth_client_secret: NO_OAUTH,
  oauth_scope: NO_OAUTH,
  gssencmode: {
    variable: "PGGSSENCMODE",
    ...refused("rowhaul has no GSSAPI. Use disable or prefer, with sslmode=verify-full.", /^(?!(disable|prefer)$)./),
  },
  krbsrvname: { variable: "PGKRBSRVNAME", harmless: true },
  gsslib: { variable: "PGGSSLIB", harmless: true },
  gssdelegation: { variable: "PGGSSDELEGATION", harmless: true },

  sslmode: { variable: "PGSSLMODE" },
  sslnegotiation: { variable: "PGSSLNEGOTIATION" },
  sslrootcert: { variable: "PGSSLROOTCERT" },
  sslcrl: { variable: "PGSSLCRL" },
  sslcrldir: { variable: "PGSSLCRLDIR" },
  sslcert: { variable: "PGSSLCERT" },
  sslkey: { variable: "PGSSLKEY" },
  sslpassword: { variable: "PGSSLPASSWORD" },
  sslcertmode: {
    variable: "PGSSLCERTMODE",
    ...refused("rowhaul cannot tell whether the server asked for the certificate. Use allow.", /^require$/),
  },
  sslsni: { variable: "PGSSLSNI" },
  ssl_min_protocol_version: { variable: "PGSSLMINPROTOCOLVERSION" },
  ssl_max_protocol_version: { variable: "PGSSLMAXPROTOCOLVERSION" },
  // No server since version 14 compresses.
  sslcompression: { variable: "PGSSLCOMPRESSION", harmless: true },
  sslkeylogfile: refused("Leave it out, and set NODE_OPTIONS=--tls-keylog=FILE."),
} satisfies Record<string, Parameter>;

export type ParameterName = keyof typeof PARAMETERS;
