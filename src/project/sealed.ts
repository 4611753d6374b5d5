import { Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import { Template } from "../template/template.js";
import type { Keyring } from "./keyring.js";

/** A `!vault` value. It is opened when it is used, and what it holds is never a template. */
export class Sealed extends Template {
  private plain: string | undefined;

  constructor(
    override readonly text: string,
    span: Span,
    private readonly keyring: Keyring,
  ) {
    super("", span);
  }

  override evaluate(): string {
    return this.render();
  }

  override render(): string {
    try {
      this.plain ??= this.keyring.unlock(this.text).plain.toString();
    } catch (error) {
      throw error instanceof Problem ? error.with({ span: this.span }) : error;
    }
    this.keyring.secrets.hide(this.plain);
    return this.plain;
  }
}
