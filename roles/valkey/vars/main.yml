valkey_cli: '{{#if (eq valkey_mode "container")}}podman exec --env REDISCLI_AUTH valkey-server {{/if}}valkey-cli'
