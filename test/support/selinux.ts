// semanage is real. Its policy is a small one, since Debian's takes a minute to build, and SELinux is off.
const POLICY = `(class file (read)) (classorder (file)) (mls true) (handleunknown allow)
  (sensitivity s0) (sensitivityorder (s0)) (category c0) (categoryorder (c0)) (sensitivitycategory s0 (c0))
  (user system_u) (role object_r) (userrole system_u object_r) (userlevel system_u (s0)) (userrange system_u ((s0) (s0)))
  (type container_file_t) (type var_t) (typeattribute file_type) (typeattribute device_node) (typeattribute domain) (typeattribute port_type)
  (typeattributeset file_type (container_file_t var_t)) (expandtypeattribute (file_type device_node domain port_type) false)
  (roletype object_r container_file_t) (roletype object_r var_t) (allow var_t file_type (file (read)))
  (sid kernel) (sidorder (kernel)) (sidcontext kernel (system_u object_r var_t ((s0) (s0))))
  (selinuxuserdefault system_u ((s0) (s0))) (userprefix system_u user) (filecon "/.*" any (system_u object_r var_t ((s0) (s0))))`;

export async function installSemanage(host) {
  await host.install("policycoreutils-python-utils");
  await host.sh(`printf 'SELINUX=disabled\nSELINUXTYPE=small\n' > /etc/selinux/config; mkdir -p /etc/selinux/small /var/lib/selinux
    echo '${POLICY}' > /tmp/base.cil; semodule --noreload --store small --install /tmp/base.cil`);
}
