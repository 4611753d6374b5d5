/**
 * The kinds of thing that the planner keeps track of. A change to one has the thing's identity as its `id`: a path for
 * the first four, a unit's key for a service or a network, and a name for an image or a password.
 */
export type ResourceKind = "file" | "link" | "directory" | "secret" | "service" | "network" | "image" | "password";

/** Any other kind only labels a change in the output, as in "create database user app". */
type Label =
  | "command"
  | "connection"
  | "container"
  | "container of"
  | "contents of"
  | "database"
  | "database user"
  | "domain"
  | "failure of"
  | "file context"
  | `${string} firewall rule`
  | "group"
  | "hold"
  | "host"
  | "hostname"
  | "kernel parameter"
  | "linger for"
  | "migration"
  | "module"
  | "mount"
  | "package"
  | "package lists"
  | "pause"
  | "privileges of"
  | "request"
  | "spare"
  | "subordinate ids for"
  | "systemd"
  | "target"
  | "the manager of"
  | "time zone"
  | "timestamp"
  | "user"
  | "volume"
  | "wait for";

export type ChangeKind = ResourceKind | Label;
