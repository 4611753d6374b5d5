# Without its database, it answers 500.
- name: WordPress reaches its database
  http: { url: "http://{{wordpress_address}}:{{wordpress_port}}/wp-admin/install.php" }
  timeout: 120
