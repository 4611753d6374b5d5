import type { StepInfo } from "../plan/step.js";

/** Lets only so many hosts run a task at once. */
export class Throttles {
  private readonly queues = new Map<string, { running: number; waiting: (() => void)[] }>();

  /** With no `throttle`, the work starts at once. */
  readonly run = async (throttle: StepInfo["throttle"], work: () => Promise<void>): Promise<void> => {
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
  };
}
