/** Adds a version of a real rpm to a real repository. With `grouped`, it is in the group "Some Tools". */
export const publishRpm = (host, version, grouped = false) =>
  host.sh(`mkdir -p /srv/repo /etc/yum.repos.d; cd /srv/repo
    printf '[local]\nname=local\nbaseurl=file:///srv/repo\ngpgcheck=0\n' > /etc/yum.repos.d/local.repo; mkdir -p /etc/dnf/vars; echo 1 > /etc/dnf/vars/releasever
    printf '%s\n' 'Name: Some_tool' 'Version: ${version}' 'Release: 1' 'Summary: x' 'License: MIT' 'BuildArch: noarch' 'Provides: any-tool' %description x %files > /tmp/spec
    rpmbuild --quiet -bb --define '_rpmdir /srv/repo' /tmp/spec
    echo '<comps><group><id>tools</id><name>Some Tools</name><packagelist><packagereq type="mandatory">Some_tool</packagereq></packagelist></group></comps>' > comps.xml
    createrepo_c --quiet ${grouped ? "--groupfile comps.xml" : ""} .`);
