// Draws a terminal's output as an SVG picture.

const COLOURS = { 2: "#8b949e", 31: "#ff7b72", 32: "#7ee787", 33: "#e3b341", 34: "#79c0ff", 36: "#56d4dd" };
const [COLUMNS, CHARACTER_WIDTH, LINE_HEIGHT, MARGIN] = [118, 7.3, 16, 14];
const ESCAPE = "\x1b[";

const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** A line as runs of text, each with its colour. What does not fit in the picture is cut off. */
function runsOf(line) {
  const [plain, ...styled] = line.split(ESCAPE);
  const runs = [{ text: plain, colour: plain.startsWith("# ") ? COLOURS[2] : undefined }];
  for (const part of styled) {
    const [, code, text] = /^([\d;]*)m(.*)/.exec(part);
    runs.push({ text, colour: code === "1" ? runs.at(-1).colour : COLOURS[code] });
  }
  let room = COLUMNS;
  return runs.flatMap(({ text, colour }) => {
    const fits = text.length <= room ? text : room > 0 ? `${text.slice(0, room - 1)}…` : "";
    room -= fits.length;
    return fits ? { text: fits, colour } : [];
  });
}

export function terminalSvg(lines) {
  const [width, height] = [Math.ceil(COLUMNS * CHARACTER_WIDTH) + 2 * MARGIN, lines.length * LINE_HEIGHT + 2 * MARGIN];
  const rows = lines.map((line, index) => {
    const spans = runsOf(line).map(({ text, colour }) =>
      colour ? `<tspan fill="${colour}">${escaped(text)}</tspan>` : escaped(text),
    );
    return `<text x="${MARGIN}" y="${MARGIN + (index + 0.75) * LINE_HEIGHT}" xml:space="preserve">${spans.join("")}</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">
<title>A plan, and a bad deploy that undoes itself</title>
<rect width="100%" height="100%" rx="8" fill="#0d1117"/>
<g fill="#e6edf3" font-family="ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="12">
${rows.join("\n")}
</g>
</svg>
`;
}
