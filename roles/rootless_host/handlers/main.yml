- name: Relabel the data folder
  command: restorecon -R {{rootless_data_dir}}
