import { exec } from "./project.js";

/** Runs git commands in a folder, with none of the developer's own settings. It gives what they print. */
export async function git(folder, script) {
  const who = Object.fromEntries(
    ["AUTHOR", "COMMITTER"].flatMap((role) => [
      [`GIT_${role}_NAME`, "test"],
      [`GIT_${role}_EMAIL`, "test@example.com"],
    ]),
  );
  const env = { ...who, GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };
  const { status, stdout, output } = await exec("sh", ["-ec", script], { cwd: folder, env });
  if (status !== 0) throw new Error(output);
  return stdout.trim();
}
