# yaml-language-server: $schema=../../../.schemas/tasks.json
- name: Write the page
  template: { src: index.html, dest: /opt/hello/, mode: "0644" }

- name: Run the container
  quadlet: { src: hello.container }
