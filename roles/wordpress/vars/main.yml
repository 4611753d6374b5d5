wordpress_dir: "{{rootless_data_dir}}/wordpress"
