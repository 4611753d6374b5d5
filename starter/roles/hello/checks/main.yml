# yaml-language-server: $schema=../../../.schemas/checks.json
- name: The page is served
  http: { url: "http://127.0.0.1:{{hello_port}}/", contains: "{{hello_greeting}}" }
