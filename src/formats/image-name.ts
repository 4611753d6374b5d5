/** Whether an image's name starts with a registry, by Docker's rule. */
export function namesRegistry(image: string): boolean {
  return /^(localhost|[^/]*[.:][^/]*)\//.test(image);
}

/** Docker reads a name with no registry as one on its hub, where Podman would ask or refuse. */
export function qualifyImage(image: string): string {
  return namesRegistry(image) ? image : `docker.io/${image.includes("/") ? "" : "library/"}${image}`;
}
