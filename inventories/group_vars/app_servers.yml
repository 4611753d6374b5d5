# Generated on the host at first use, so it is never in the repository.
valkey_password: '{{password "valkey"}}'
example_app_greeting: Hello from tsdeploy
example_app_domain: app.example
