/** Lets only so many hosts run a task at once. */
export class Throttles {
  private readonly queues = new Map<string, { running: number; waiting: (() => void)[] }>();

  /** With no `throttle`, the work starts at once. */
  async run<T>(
    throttle: { readonly task: string; readonly limit: number } | undefined,
    work: () => Promise<T>,
  ): Promise<T> {
    if (!throttle) return work();
    const queue = this.queues.get(throttle.task) ?? { running: 0, waiting: [] };
    this.queues.set(throttle.task, queue);
    while (queue.running >= throttle.limit) await new Promise<void>((wake) => queue.waiting.push(wake));
    queue.running++;
    try {
      return await work();
    } finally {
      queue.running--;
      queue.waiting.shift()?.();
    }
  }
}
