- name: The app reaches both servers
  http: { url: "http://{{example_app_address}}:{{example_app_port}}/", contains: "valkey: " }
