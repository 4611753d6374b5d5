- name: Paperless shows its sign-in page
  http: { url: "http://{{paperless_address}}:{{paperless_port}}/accounts/login/" }
  timeout: 300
