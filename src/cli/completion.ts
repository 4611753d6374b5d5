import type { Command } from "commander";
import { quote } from "../formats/shell.js";

/** What can follow the words that name one command. */
interface Stop {
  readonly path: string;
  readonly commands: readonly Choice[];
  readonly flags: readonly Choice[];
  /** Its arguments may be paths. */
  readonly files: boolean;
}

interface Choice {
  readonly word: string;
  readonly about: string;
}

export function run(shell: "bash" | "zsh" | "fish", program: Command): void {
  process.stdout.write({ bash, zsh, fish }[shell](stopsOf(program, "")));
}

function stopsOf(command: Command, path: string): Stop[] {
  const listed = command.registeredArguments[0]?.argChoices?.map((word) => ({ word, about: "" }));
  const commands = listed ?? command.commands.map((each) => ({ word: each.name(), about: each.description() }));
  const flags = command
    .createHelp()
    .visibleOptions(command)
    .flatMap(({ long, description }) => (long === undefined ? [] : { word: long, about: description }));
  return [
    { path, commands, flags, files: commands.length === 0 },
    ...command.commands.flatMap((each) => stopsOf(each, `${path} ${each.name()}`.trim())),
  ];
}

/** A `case` on the words so far, with the longest command first. */
function cases(stops: readonly Stop[], body: (stop: Stop) => string): string {
  return stops
    .toReversed()
    .map((stop) => `    "${stop.path && `${stop.path} `}"*) ${body(stop)} ;;`)
    .join("\n");
}

function bash(stops: readonly Stop[]): string {
  const words = (choices: readonly Choice[]): string => quote(choices.map(({ word }) => word).join(" "));
  return `_tsdeploy() {
  local word=\${COMP_WORDS[COMP_CWORD]} commands flags
  case "\${COMP_WORDS[*]:1:COMP_CWORD-1} " in
${cases(stops, ({ commands, flags }) => `commands=${words(commands)} flags=${words(flags)}`)}
  esac
  [[ $word != -* ]] || commands=$flags
  COMPREPLY=($(compgen -W "$commands" -- "$word"))
}
complete -o default -F _tsdeploy tsdeploy
`;
}

function zsh(stops: readonly Stop[]): string {
  const list = (choices: readonly Choice[]): string =>
    choices.map(({ word, about }) => quote(`${word}:${about}`)).join(" ");
  return `#compdef tsdeploy
_tsdeploy() {
  local -a choices flags
  case "\${words[2,CURRENT-1]} " in
${cases(stops, ({ commands, flags }) => `choices=(${list(commands)}) flags=(${list(flags)})`)}
  esac
  [[ $PREFIX != -* ]] || choices=($flags)
  if (( $#choices )); then _describe tsdeploy choices; else _files; fi
}
if [[ $funcstack[1] = _tsdeploy ]]; then _tsdeploy; else compdef _tsdeploy tsdeploy; fi
`;
}

function fish(stops: readonly Stop[]): string {
  const rows = stops.flatMap(({ path, commands, flags, files }) => {
    const when = `complete -c tsdeploy -n ${quote(`__tsdeploy_after "${path}${files ? "( .*)?" : ""}"`)}`;
    return [
      ...commands.map(({ word, about }) => `${when} -f -a ${word} -d ${quote(about)}`),
      ...flags.map(({ word, about }) => `${when} -l ${word.slice(2)} -d ${quote(about)}`),
    ];
  });
  return `function __tsdeploy_after
    set -l words (commandline -opc)
    string match -qr -- "^$argv[1]\\$" "$words[2..-1]"
end
${rows.join("\n")}
`;
}
