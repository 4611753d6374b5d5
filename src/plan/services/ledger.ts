import type { ImageRecord } from "../../host/generations.js";
import type { Role } from "../../project/model.js";

/** What a play's tasks want of a unit. */
export interface DesiredState {
  readonly state: "started" | "stopped";
  /** The start waits for the next flush. */
  readonly due: boolean;
  readonly role: Role | undefined;
}

/** What a run has done to services and images so far. Its times are readings of the resource ledger's clock. */
export class ServiceLedger {
  /** By unit, for this play. */
  desired = new Map<string, DesiredState>();
  /** The units that this play has started, restarted or reloaded. */
  touched = new Set<string>();
  startedAt = new Map<string, number>();
  reloadedAt = new Map<string, number>();
  /** When each systemd manager last read its unit files, by its home. */
  daemonReloadedAt = new Map<string, number>();
  /** The images that this run has pulled, by the id of their query. */
  pulled = new Set<string>();
  /** When each other image was last found on the host. */
  imageSeenAt = new Map<string, number>();
  /** The images that a rollback has a unit run, by unit. `reason` is there if it runs others now. */
  pinned = new Map<string, { readonly images: readonly ImageRecord[]; readonly reason?: string }>();
  /** Where the containers that this run has stopped had named volumes. */
  releasedVolumes: { readonly home: string; readonly target: string; readonly volume: string }[] = [];

  /** The run returns to an earlier generation, and so runs no one-shot again. */
  goingBack = false;

  goBack(): void {
    this.goingBack = true;
  }

  /** Each play verifies its own services. */
  beginPlay(): void {
    [this.desired, this.touched] = [new Map(), new Set()];
  }

  want(unit: string, desired: DesiredState | undefined): void {
    if (desired) this.desired.set(unit, desired);
    else this.desired.delete(unit);
  }

  /** Without `directly`, systemd starts the unit along with another. */
  started(unit: string, at: number, directly: boolean): void {
    this.startedAt.set(unit, at);
    if (directly) this.touched.add(unit);
  }

  reloaded(unit: string, at: number): void {
    this.reloadedAt.set(unit, at);
    this.touched.add(unit);
  }

  stopped(unit: string): void {
    this.touched.delete(unit);
  }

  daemonReloaded(home: string, at: number): void {
    this.daemonReloadedAt.set(home, at);
  }

  pin(unit: string, images: readonly ImageRecord[], reason: string | undefined): void {
    this.pinned.set(unit, { images, reason });
  }

  releaseVolume(home: string, target: string, volume: string): void {
    this.releasedVolumes.push({ home, target, volume });
  }

  imagePulled(...ids: string[]): void {
    for (const id of ids) this.pulled.add(id);
  }

  imageSeen(id: string, at: number): void {
    this.imageSeenAt.set(id, at);
  }
}
