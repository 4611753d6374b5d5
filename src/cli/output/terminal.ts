const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, cyan: 36 } as const;
export type Style = keyof typeof STYLES;

/** Text from a file or a host stays text: a control character in it is shown, not obeyed. */
export function printable(text: string): string {
  return text.replace(/[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g, (char) => {
    const code = char.charCodeAt(0).toString(16);
    return code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, "0")}`;
  });
}

/** A piece of a line: text, or text with a style. */
export type Piece = string | readonly [Style, string] | undefined | false;

/** Standard output or standard error. All that we print for people goes through here. */
export class Terminal {
  private readonly coloured: boolean;

  constructor(private readonly stream: NodeJS.WriteStream) {
    const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
    this.coloured = !NO_COLOR && (FORCE_COLOR ? FORCE_COLOR !== "0" : stream.isTTY === true && TERM !== "dumb");
  }

  line(...pieces: Piece[]): void {
    const paint = (piece: Piece): string => {
      if (!piece || typeof piece === "string") return printable(piece || "");
      return this.coloured ? `\x1b[${STYLES[piece[0]]}m${printable(piece[1])}\x1b[0m` : printable(piece[1]);
    };
    this.stream.write(`${pieces.map(paint).join("")}\n`);
  }
}

export const out: Terminal = new Terminal(process.stdout);
export const err: Terminal = new Terminal(process.stderr);

export function printJson(document: unknown): void {
  // JSON leaves these as they are, and a terminal would obey them.
  const spell = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  process.stdout.write(
    `${JSON.stringify(document, null, 2).replace(/[\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g, spell)}\n`,
  );
}
