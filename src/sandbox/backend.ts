/** What `hosts/NUMBER/host.json` holds. A folder without one was never finished. */
export interface HostRecord {
  readonly name: string;
  /** Names its folder and its address. */
  readonly number: number;
  /** Undefined until a host that makes its own key has booted. */
  readonly hostKey?: string;
  /** The port of this machine's loopback that leads to its sshd, if it is not reached at its own address. */
  readonly port?: number;
  /** The accounts that we made so that an inventory's `ansible_user` can sign in. */
  readonly logins: readonly string[];
}

/** A host, and the folder that has its disk and its log. */
export type PlacedHost = HostRecord & { readonly folder: string };

export type Progress = (text: string) => void;

export interface NewHost {
  readonly number: number;
  readonly folder: string;
  readonly hostname: string;
  /** The path of the public key with which root signs in. */
  readonly loginKey: string;
  /** A disk image of the user's, and the Ignition config to boot it with. */
  readonly image?: string;
  readonly ignition?: string;
}

/** What runs a sandbox's hosts: systemd-nspawn, or QEMU. `Sandbox` does the rest, and calls the methods that change anything under its lock. */
export interface Backend {
  readonly kind: "nspawn" | "vm";
  /** How long a host may take to boot, in seconds. */
  readonly bootSeconds: number;
  /** The address at which hosts reach the host with this number. Number 1 is no host. */
  address(number: number): string;
  /** Throws if this machine lacks something, and sets up what the hosts share. */
  prepare(online: boolean): Promise<void>;
  create(host: NewHost, progress: Progress): Promise<Pick<HostRecord, "hostKey" | "port">>;
  /** Starts a host that is not running. It writes its console to the file `log`. */
  launch(host: PlacedHost, online: boolean): Promise<void>;
  /** Starts a booting host anew, if it is stuck in a way that the backend can get around. True if it did. */
  recover?(host: PlacedHost): Promise<boolean>;
  isRunning(host: PlacedHost): boolean;
  isOnline(host: PlacedHost): boolean;
  /** Asks a running host to reboot, and waits until it is down. False if it stays up. */
  reboot(host: PlacedHost, ssh: (script: string) => Promise<string>): Promise<boolean>;
  /** Ends a host at once, as a power cut does. */
  halt(host: PlacedHost): Promise<void>;
  /** Takes back `prepare`, once no host is left. */
  tearDown(): Promise<void>;
}
