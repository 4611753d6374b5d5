- name: Run the Quadlets
  quadlet:
    name: "{{basename item}}"
    content: "{{file item}}\n"
    user: "{{default quadlets_user omit}}"
  loop: "{{quadlets_files}}"
