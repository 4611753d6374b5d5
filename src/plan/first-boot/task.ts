import type { ValueMap } from "../../common/value.js";
import type { HostContext, Module, Outcome, TaskContext } from "../../modules/module.js";
import type { StepInfo } from "../step.js";
import type { Image } from "./image.js";

/** Takes the place of a module's plan, for a host that has not booted. It throws for a task that must wait for the host. */
export function planBeforeBoot(
  module: Module<unknown>,
  args: ValueMap,
  context: TaskContext & Pick<HostContext, "files">,
  image: Image,
  { conditional, delegate }: StepInfo,
): Outcome {
  if (conditional) image.leave("whether it runs depends on the running host");
  if (delegate) image.leave(`it is delegated to ${delegate.host}`);
  if (!module.firstBoot && context.files.length === 0) image.leave("it needs the running host");
  const result = image.addTask(context.user, () => {
    if (module.firstBoot) return module.firstBoot(args, image, context);
    for (const file of context.files) image.addFile(file);
    return undefined;
  });
  return { result: { ...result, changed: true } };
}
