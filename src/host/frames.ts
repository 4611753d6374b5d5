export interface Frame {
  readonly body: Buffer;
  /** What followed the marker on its line. */
  readonly label: string;
}

/**
 * Cuts a byte stream at lines that start with a marker. The marker is random and is in no
 * command's arguments or environment, so no output can contain it. The newline before it is ours.
 */
export class FrameReader {
  private readonly marker: Buffer;
  private parts: Buffer[] = [];
  /** The end of what has arrived, which may be the start of a marker. */
  private tail: Buffer = Buffer.alloc(0);
  /** Bytes received since the last frame. */
  size = 0;

  constructor(marker: string) {
    this.marker = Buffer.from(`\n${marker} `);
  }

  push(chunk: Buffer): Frame[] {
    const frames: Frame[] = [];
    let data = Buffer.concat([this.tail, chunk]);
    this.size += chunk.length;
    let at = data.indexOf(this.marker);
    for (; at >= 0; at = data.indexOf(this.marker)) {
      const end = data.indexOf("\n", at + 1);
      if (end < 0) break;
      frames.push({
        body: Buffer.concat([...this.parts, data.subarray(0, at)]),
        label: data.toString("utf8", at + this.marker.length, end),
      });
      data = data.subarray(end + 1);
      this.parts = [];
      this.size = data.length;
    }
    const settled = at >= 0 ? at : Math.max(0, data.length - this.marker.length);
    this.parts.push(data.subarray(0, settled));
    this.tail = data.subarray(settled);
    return frames;
  }

  /** What has arrived since the last frame. */
  get rest(): Buffer {
    return Buffer.concat([...this.parts, this.tail]);
  }
}
