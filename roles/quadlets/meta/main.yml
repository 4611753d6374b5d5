dependencies: [tsdeploy.podman]

schema:
  required: [quadlets_files]
  properties:
    quadlets_files: { type: array, items: { type: string } }
    quadlets_user: { type: string }
