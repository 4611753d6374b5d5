# This file marks the project's root.

# The name under which the project owns things on its hosts. The default is FOLDER/INVENTORY/PLAYBOOK.
# stack: my-hosts

# With true, the project is read as Ansible reads it, with Jinja for its templates.
ansible: false
