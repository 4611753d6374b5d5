/** Runs a play's hosts side by side, `forks` at a time, and lets one wait for others. */
export class HostScheduler {
  private count = 0;
  private readonly unfinished: Set<string>;
  private readonly waiting = new Map<
    string,
    { readonly on: readonly string[]; readonly ready?: () => boolean; readonly wake: () => void }
  >();
  private readonly queue: (() => void)[] = [];

  constructor(
    private readonly hosts: readonly string[],
    private free: number,
  ) {
    this.unfinished = new Set(hosts);
  }

  async run(work: (host: string) => Promise<void>): Promise<void> {
    const one = async (host: string): Promise<void> => {
      await this.acquire();
      try {
        await work(host);
      } finally {
        this.unfinished.delete(host);
        this.advanced();
        this.release();
        this.wakeWaiters();
      }
    };
    await Promise.all(this.hosts.map(one));
  }

  /** Waits until the hosts `on` have finished, which gives true, or until `ready`, or until every host is waiting. */
  async wait(host: string, on: readonly string[], ready?: () => boolean): Promise<boolean> {
    this.release();
    await new Promise<void>((wake) => {
      this.waiting.set(host, { on, ready, wake });
      this.wakeWaiters();
    });
    await this.acquire();
    return this.haveFinished(on);
  }

  /** How many times some host has finished, or has got an answer that it waited for. */
  get advances(): number {
    return this.count;
  }

  advanced(): void {
    this.count++;
  }

  haveFinished(hosts: readonly string[]): boolean {
    return !hosts.some((host) => this.unfinished.has(host));
  }

  /** Wakes the hosts whose wait is over. If all hosts are waiting, it wakes them all. */
  wakeWaiters(): void {
    const waiters = [...this.waiting];
    const served = waiters.filter(([, { on, ready }]) => this.haveFinished(on) || ready?.());
    const standstill = served.length === 0 && waiters.length === this.unfinished.size;
    for (const [host, { wake }] of standstill ? waiters : served) {
      this.waiting.delete(host);
      wake();
    }
  }

  private async acquire(): Promise<void> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((resolve) => this.queue.push(resolve));
  }

  private release(): void {
    const next = this.queue.shift();
    if (next) next();
    else this.free++;
  }
}
