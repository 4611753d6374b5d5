import { Problem } from "../../common/diagnostic.js";

/** A module cannot do what Ansible's of that name can. It says so before it yields a change, and Ansible mode hands the task over. */
export class BeyondUs extends Problem {}
