/**
 * The kinds of thing that the planner keeps track of. A change to one has the thing's identity as its `id`: a path for
 * the first four, a unit's key for a service or a network, and a name for an image or a password.
 */
export type ResourceKind = "file" | "link" | "directory" | "secret" | "service" | "network" | "image" | "password";

/** Any other kind only labels a change in the output, as in "create database user app". */
type Label =
  | "archive"
  | "command"
  | "connection"
  | "container"
  | "container of"
  | "contents of"
  | "copy of"
  | "crontab of"
  | "database"
  | "database user"
  | "domain"
  | "failure of"
  | "file context"
  | `${string} firewall rule`
  | "firewall"
  | "group"
  | "hold"
  | "host"
  | "hostname"
  | "kernel module"
  | "kernel parameter"
  | "linger for"
  | "migration"
  | "module"
  | "mount"
  | "package"
  | "package lists"
  | "pause"
  | "pod"
  | "privileges of"
  | "request"
  | "SELinux boolean"
  | "spare"
  | "SSH key of"
  | "subordinate ids for"
  | "systemd"
  | "target"
  | "temporary path"
  | "the manager of"
  | "time zone"
  | "timestamp"
  | "user"
  | "volume"
  | "wait for";

export type ChangeKind = ResourceKind | Label;
