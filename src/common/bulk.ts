/** A file's content that is not held in memory: it is large, or it is on the host already. */
export class Bulk {
  constructor(
    readonly on: "controller" | "host",
    readonly path: string,
    readonly size: number,
    readonly sha256: string,
  ) {}
}
